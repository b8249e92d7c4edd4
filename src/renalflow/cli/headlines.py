"""The few figures that sum up a study."""

from collections.abc import Iterator
from dataclasses import dataclass

from renalflow.catalog.tables import TABLES
from renalflow.names import TOTAL
from renalflow.results import Results
from renalflow.rows import Record, Rows, grouped

MOST_ROWS = 8


@dataclass(frozen=True)
class Headline:
    """Columns of a table's broadest rows, titled with the unit of `main`. It is left out if the study has `unless`."""

    table: str
    title: str
    main: str
    columns: str
    where: str = "true"
    unless: str = ""


HEADLINES = (
    Headline("rates", "Rates", "rate", "cases crude_rate rate lower upper adjusted_for"),
    Headline("rate_models", "Death-rate models", "", "cells sigma loglik"),
    Headline("death_rates", "Death rates", "rate", "deaths person_years rate lower upper", unless="remaining_life"),
    Headline("remaining_life", "Remaining lifetime", "years", "years lower upper general_years"),
    Headline("survival", "Survival", "survival", "at_risk survival lower upper", "survival IS NOT NULL"),
    Headline("durations", "Expected duration", "years", "basis years lower upper general_years share_beyond_data"),
    Headline(
        "dalys",
        "DALYs averted",
        "",
        "patients averted_per_patient averted lower upper",
        "age IS NULL",
        "cost_effectiveness",
    ),
    Headline(
        "cost_effectiveness", "Cost-effectiveness", "ratio", "cost averted ratio lower upper verdict", "age IS NULL"
    ),
    Headline("caseload_totals", "Caseload", "patients", "patients lower upper on_dialysis with_graft"),
    Headline("steady_state_totals", "Steady state", "patients", "patients", "patients IS NOT NULL"),
    Headline("caseload_constraints", "Capacity that binds first", "", "capacity peak first_exceeded", "binds_first"),
    Headline("prevention_summary", "Prevention", "net_benefit", "programme_cost benefits net_benefit ratio basis"),
    Headline("budget_split", "Best split of the budget", "spending", "units spending share benefit"),
    Headline("budget_limits", "Limits that bind", "", "amount shadow_price", "binds"),
    Headline("pathways", "Pathways, per patient", "", "cost life_years qalys dalys_averted", "age IS NULL"),
    Headline("model_options", "Declared model", "", "cost effect effect_unit counting"),
    Headline("frontier", "Frontier", "icer", "cost effect status icer net_benefit", "age IS NULL"),
    Headline("evpi", "Best choice", "", "strategy probability evpi", "chosen AND analysis NOT LIKE 'dalys, ages %'"),
)


def _broadest(rows: Rows, keys: list[str]) -> Rows:
    """The rows of the grouping with the fewest strata."""
    groupings = grouped(
        ({"by": tuple(name for name in keys if row[name] is not None), "row": row} for row in rows), ["by"]
    )
    fewest = min(groupings.values(), key=lambda members: (len(members[0]["by"]), len(members)))
    return Rows(rows.name, rows.columns, [member["row"] for member in fewest])


@dataclass(frozen=True)
class Figures:
    """A headline in one study. `rows` are the broadest of the table's `size`."""

    headline: Headline
    title: str
    keys: list[str]
    rows: Rows
    size: int

    def first(self, most: int) -> tuple[list[str], list[Record]]:
        """The columns worth showing, and at most so many rows: of the latest year, if there are more."""
        rows, values, main = self.rows, self.headline.columns.split(), self.headline.main
        if rows.has("year") and len(rows) > most:
            rows = rows.where(year=rows.distinct("year")[-1])
        columns = [name for name in self.keys if rows.distinct(name) not in ([], [TOTAL])]
        columns += [name for name in values if rows.has(name) or name == main]
        if any(row.get("note") and row.get(main or values[-1]) is None for row in rows.records[:most]):
            columns.append("note")
        return columns, rows.records[:most]


def headline_figures(results: Results) -> Iterator[Figures]:
    for headline in HEADLINES:
        if headline.table not in results.tables or headline.unless in results.tables:
            continue
        if not (rows := results.rows(headline.table, headline.where)).records:
            continue
        table = TABLES[headline.table]
        keys = [
            column.name
            for column in table.layout(table.strata(rows.columns))
            if column.role == "key" and column.name != "grouped_by"
        ]
        unit = results.unit(headline.table, headline.main)
        yield Figures(headline, headline.title + (f" ({unit})" if unit else ""), keys, _broadest(rows, keys), len(rows))
