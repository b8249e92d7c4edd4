"""Mid-year populations from those of 1 January or 31 December."""

from collections.abc import Iterator

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake import remade
from renalflow.intake.periods import YEAR_START
from renalflow.intake.remade import Row
from renalflow.methods.ages import Band, CrossingBands, common_bands, gaps
from renalflow.problems import caution, listed

DAY = "-day"
"""In staged rows: the end of the year that the figure is for."""

_ALL_AGES = Band(0, float("inf"))


def _band(row: Row) -> Band:
    return Band(row["age_from"], _ALL_AGES.stop if row["age_to"] is None else row["age_to"] + 1)


def _means(own: list[Row], other: list[Row], headers: remade.Headers) -> list[Row] | None:
    """In the bands that both days can be summed to. None unless both have figures for the same ages."""
    sides = [[row for row in rows if row["age_from"] is not None] for rows in (own, other)]
    if not other or any(row["population"] is None for rows in sides for row in rows):
        return None
    try:
        widest = common_bands(*(map(_band, rows) for rows in sides))
    except CrossingBands:
        return None
    if gaps(_ALL_AGES, map(_band, sides[0])) != gaps(_ALL_AGES, map(_band, sides[1])):
        return None
    bands: dict[Band | None, list[Row]] = {}
    for row in (*own, *other):
        if row["population"] is not None:
            bands.setdefault(None if row["age_from"] is None else widest[_band(row)], []).append(row)
    means = []
    for band, rows in bands.items():
        ages = {}
        if band:
            ages = {"age": str(band), "age_from": band.start, "age_to": None if band.is_open else int(band.stop) - 1}
        cells = [remade.cell(row, "population", headers, 0.5) for row in rows]
        means.append(remade.made_of(rows[0] | ages, cells))
    return means


def _years(rows: list[Row], labels: list[str]) -> Iterator[tuple[int, list[Row], list[Row]]]:
    """For each group and each year that is written: the year, its own rows, and those at its other end."""
    ends: dict[tuple[object, ...], list[Row]] = {}
    written: dict[tuple[tuple[object, ...], int], bool] = {}
    for row in rows:
        year, side, group = int(row["year"][:4]), row["year"][4:], tuple(row[name] for name in labels)
        begins = year if row[DAY] == YEAR_START else year + 1
        if side != "-":
            ends.setdefault((group, begins, True), []).append(row)
            written.setdefault((group, year), row[DAY] == YEAR_START)
        if side != "+":
            ends.setdefault((group, begins - 1, False), []).append(row)
    for (group, year), at_start in written.items():
        yield year, ends[group, year, at_start], ends.get((group, year, not at_start), [])


def take_means(connection: sql.Connection, table: InputTable, headers: remade.Headers) -> None:
    """In `staged`. A year with figures at only one of its ends keeps those."""
    rows = remade.take(connection, DAY)
    labels = [name for name in remade.labels_of(rows, table) if name not in ("year", "age")]
    made, alone, averaged = [], set(), False
    for year, own, other in _years(rows, labels):
        means = _means(own, other, headers)
        made += [row | {"year": str(year)} for row in means or own]
        averaged |= bool(means)
        if not means and any(row["population"] is not None for row in own):
            alone.add(year)
    remade.put(connection, made)
    if rows:
        files, days = (listed(dict.fromkeys(row[name] for row in rows)) for name in ("source_file", DAY))
        said = [f"{files}: the population is that of {days}."]
        if averaged:
            said.append("The mid-year population is the mean of the figures at the year's start and end.")
        if alone:
            said.append(
                f"For {listed(sorted(alone, reverse=True))} the figures at the year's other end are not all there, so"
                f" those of {days} stand for mid-year."
            )
        caution(" ".join(said))
