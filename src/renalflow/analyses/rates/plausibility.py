"""Each year's total population, and warnings of figures that no country has."""

from collections.abc import Iterable

from renalflow.problems import caution, place
from renalflow.rows import Record, Rows, groups_of, number, total

_LOWEST_RATE, _HIGHEST_RATE, _HIGHEST_INCIDENCE = 1, 20_000, 5000
"""Per million. Each is several times past what any registry reports for its whole population."""

_SHORTEST_LIFE, _LONGEST_LIFE = 25, 92
_LARGEST_COUNTRY = 1.6e9


def population_totals(population: Rows) -> list[Record]:
    """A cell with no figure adds nothing, and is counted in the note."""
    rows = []
    for labels, own in groups_of(population, ["measure", "year"]):
        known = [row["population"] for row in own if row["population"] is not None]
        note = f"{len(own) - len(known):,} of its cells have no figure" if len(known) < len(own) else ""
        rows.append(labels | {"population": total(known), "note": note})
    return rows


def warn_of_fractions(rows: Rows) -> None:
    """Halves are left alone, since a mid-year figure is often the mean of two."""
    filled = [row for row in rows if row.get("population")]
    fractional = [row for row in filled if abs(2 * row["population"] - round(2 * row["population"])) > 1e-6]
    if len(fractional) > len(filled) / 4:
        table = rows.name.removeprefix("inputs.")
        by_year = [total(row["population"] for row in own) for _, own in groups_of(filled, ["measure", "year"])]
        remedy = f" If the figures are in thousands, set units: {{population: thousands}} under inputs.{table}."
        caution(
            f"{place(fractional[0])}, population: {fractional[0]['population']:g} is no whole number of people, as in"
            f" {len(fractional) / len(filled):.0%} of the file."
            f"{remedy if 1000 * max(by_year) <= _LARGEST_COUNTRY else ''} Estimates may have fractions."
        )


def warn_of_strange_rates(rates: Iterable[Record]) -> None:
    """Judged on each measure's first grouping, pooled."""
    for labels, own in groups_of((row for row in rates if row.get("population", 0) > 0), ["measure"]):
        known = [row for row in own if row["grouped_by"] == own[0]["grouped_by"] and number(row["cases"]) >= 0]
        cases, people = (total(row[name] for row in known) for name in ("cases", "population"))
        highest = _HIGHEST_INCIDENCE if "incid" in labels["measure"].lower() else _HIGHEST_RATE
        if cases > 0 and (rate := 1e6 * cases / people) > highest:
            side, cause = f"over {highest:,}", "the population is in thousands, or covers too small an area"
        elif cases > 0 and rate < _LOWEST_RATE and labels["measure"] != "lost":
            side, cause = f"under {_LOWEST_RATE}", "the population covers too large an area"
        else:
            continue
        caution(
            f"The crude rate of {labels['measure']} is {side} per million, far outside any kidney registry's. Check"
            f" population_totals: perhaps {cause}."
        )


def warn_of_strange_life(rows: Iterable[Record]) -> None:
    """`rows` are those of life_expectancy. Each table is judged by the age that its youngest can expect to reach."""
    for _, own in groups_of((row for row in rows if row["made_from"] != "sexes"), ["year", "sex"]):
        age = int(own[0]["age"].rstrip("+").partition("-")[0])
        reached = age + number(own[0]["years"])
        if reached < _SHORTEST_LIFE or reached > _LONGEST_LIFE + age / 6:
            cause = "are per cent or per 1,000" if reached < _SHORTEST_LIFE else "were divided once too often"
            caution(
                f"The life table gives {own[0]['years']:.3g} years at age {age}, which no country has. Check"
                f" inputs.life_table.units: perhaps its rates {cause}."
            )
            return
