"""What can be settled only once a sheet's rows are in: its areas, its units by row, and the days of its figures.

The table `cells` still holds the sheet's text, and `rows` names the table of the typed rows that `where` keeps.
"""

import json
from dataclasses import dataclass

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake import codes
from renalflow.intake.captions import unit_in
from renalflow.intake.downloads import matching
from renalflow.intake.header import Header
from renalflow.intake.mid_year import DAY
from renalflow.intake.numbers import UNITS
from renalflow.intake.periods import MIDDLE_DAYS, YEAR_END, YEAR_START, read_when
from renalflow.intake.plans import Plan
from renalflow.intake.rows import FILTERED
from renalflow.names import WIDE_HEADER, column_name
from renalflow.problems import InputError, caution, listed

_POWERS = {"3": "thousands", "6": "millions", "1000": "thousands"}
_MOST_LISTED = 12


@dataclass(frozen=True)
class LoadedSheet:
    connection: sql.Connection
    rows: str
    plan: Plan
    header: Header
    setting: str

    def _same_row(self) -> str:
        of_value = f" AND c{len(self.header.cells) + 2} = typed.{WIDE_HEADER}" if self.header.spread else ""
        return f"cells.line = typed.source_line{of_value}"

    def _cells(self, position: int) -> dict[str, int]:
        """The different cells of the rows that are kept, each with its first line."""
        query = (
            f"SELECT c{position}, min(line) FROM cells SEMI JOIN (FROM {self.rows} WHERE NOT {FILTERED}) AS typed"
            f" ON {self._same_row()} GROUP BY 1 ORDER BY 2, 1"
        )
        return dict(self.connection.execute(query).fetchall())

    def _having(self, position: int, cells: list[str]) -> str:
        among = ", ".join(map(sql.text, cells))
        return f"EXISTS (FROM cells WHERE {self._same_row()} AND c{position} IN ({among}))"

    def _require_choices(self) -> None:
        """Areas, variants and causes are never added up unasked. A study that names the columns is checked later."""
        plan, own, cells = self.plan, self.plan.own, self.header.cells
        if plan.complete:
            return
        named = set(map(column_name, (*own.where, *own.exclude, *own.columns.values())))
        areas = matching(plan.download.areas, cells) if plan.download else []
        others = [*plan.doubts, *(matching(plan.download.choose, cells) if plan.download else ())]
        others = [name for name in others if column_name(name) not in named]
        labels = {self.header.ours.get(name) for name in ("age", "sex", "year")}
        for theirs in [*([] if named & set(map(column_name, areas)) else areas), *others]:
            if (position := self.header.position(theirs)) is None or position in labels:
                continue
            values = self._cells(position)
            if len(values) > 1 and (theirs in areas or not any(map(codes.is_total, values))):
                choice = json.dumps({theirs: next(iter(values))}, ensure_ascii=False)
                raise InputError(
                    f"{self.header.sheet.name}, line {list(values.values())[1]}, {theirs}: the file has"
                    f" {len(values):,} {'areas' if theirs in areas else 'kinds of rows'}:"
                    f" {listed(values, _MOST_LISTED)}. Choose under {self.setting}, as in where: {choice}. Several in"
                    " a list are all read."
                )

    def _scale_by_row(self) -> None:
        """For a download that has each row's unit in a column."""
        download, source = self.plan.download, self.plan.source
        if not download or "population" in map(column_name, source.units):
            return
        for theirs in matching([download.unit_column], self.header.cells):
            position = self.header.cells.index(theirs)
            for cell, line in self._cells(position).items():
                if unit := unit_in(cell) or _POWERS.get(cell.partition(":")[0]):
                    self.connection.execute(
                        f"UPDATE {self.rows} AS typed SET population = round(population * {10 ** UNITS[unit]}, 6)"
                        f" WHERE {self._having(position, [cell])}"
                    )
                    caution(
                        f'{self.header.sheet.name}, line {line}, {theirs}: "{cell}" gives the unit of population, so it'
                        f" is read as {unit.replace('_', ' ')}."
                    )

    def _years(self) -> dict[str, int]:
        """The year column's cells, but for those that the study recodes."""
        source = self.plan.source
        recoded = {old for name, values in source.values.items() if column_name(name) == "year" for old in values}
        if (position := self.header.ours.get("year")) is None or "*" in recoded:
            return {}
        return {cell: line for cell, line in self._cells(position).items() if cell not in recoded}

    def _spans_years(self) -> bool:
        years = [*self._years(), self.plan.source.constants.get("year", "")]
        return any(when.span for when in map(read_when, years) if when)

    def _day(self) -> str | None:
        """The day of the year that the cells give. Of several, the rows of mid-year are kept."""
        years, name = self._years(), self.header.sheet.name
        days = {cell: when.day for cell in years if (when := read_when(cell)) and when.day}
        if len(set(days.values())) < 2:
            return next(iter(days.values()), None)
        theirs = self.header.names.get("year", "year")
        if not (middle := next((day for day in MIDDLE_DAYS if day in days.values()), None)):
            raise InputError(
                f"{name}, line {years[next(iter(days))]}, {theirs}: the figures are for different days of the year"
                f" ({listed(dict.fromkeys(days.values()))}), and none is mid-year. Keep those of one day with"
                f" {self.setting}.where, or give each its year under {self.setting}.values.year."
            )
        others = [cell for cell, day in days.items() if day != middle]
        self.connection.execute(
            f"DELETE FROM {self.rows} AS typed WHERE {self._having(self.header.ours['year'], others)}"
        )
        caution(f"{name}, {theirs}: only the figures for {middle} are used, and not those for {listed(others)}.")
        return middle

    def _date_population(self) -> str | None:
        """Mark the rows that are for an end of the year, and return the day that the figures are for."""
        written, name = self._day(), self.header.sheet.name
        day = self.plan.source.reference_date or written
        sides = [cell for cell in self._years() if (when := read_when(cell)) and when.side]
        if sides and day != YEAR_START:
            raise InputError(
                f'{name}, line {self._years()[sides[0]]}: "{sides[0]}" is one of two figures for {YEAR_START}. Remove'
                f" {self.setting}.reference_date, or say under {self.setting}.values.year which year it is."
            )
        if day in (YEAR_START, YEAR_END) and "year" in sql.columns(self.connection, self.rows):
            self.connection.execute(
                f"CREATE OR REPLACE TABLE {self.rows} AS SELECT *, CASE WHEN regexp_matches(year, '^\\d')"
                f" THEN {sql.text(day)} END AS {sql.name(DAY)} FROM {self.rows}"
            )
        elif day and day not in MIDDLE_DAYS and (day == written or day in (YEAR_START, YEAR_END)):
            caution(f"{name}: the population is that of {day}, and is used as that of mid-year.")
        return day

    def settle(self, table: InputTable, file: str) -> dict[str, str]:
        """Returns what more the sheet was taken to be."""
        self._require_choices()
        if table.name == "life_table" and self._spans_years():
            caution(f"{file}: a life table for several years, such as 2017-2019, is taken as that of the middle one.")
        if table.name != "population":
            return {}
        self._scale_by_row()
        day = self._date_population()
        return {"reference_date": day} if day else {}
