"""A database's counts, and the sums among them, read by the catalog's declarations."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, permutations

import numpy as np

from renalflow import sql
from renalflow.catalog import disclosure as declared
from renalflow.catalog.disclosure import GRID, Count
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.publishing.quality import OUTCOMES_OF_ROWS
from renalflow.catalog.tables import COUNTS, FOLLOWING_COUNTS, MODELLED, TABLES
from renalflow.publish.sums import Array, Layer, Sums
from renalflow.study.publishing import Publish

_BOOKKEEPING = ("age_from", "age_to", "source_file", "source_line", "source_column", "source_cells")
_NOT_CHARACTERISTICS = ("measure", "cohort", "event", "phase", "treatment", "strategy", "fitted", "time")
_NUMBERS = ("INT", "DOUBLE", "FLOAT", "DECIMAL")


@dataclass(frozen=True)
class Stored:
    """A table of the database. `counts` are the values that the catalog's units do not clear of counting people."""

    name: str
    columns: list[str]
    keys: list[str]
    values: list[str]
    counts: list[str]

    @property
    def source(self) -> str:
        return ".".join(map(sql.name, self.name.split(".", 1)))


def stored(name: str, types: dict[str, str]) -> Stored:
    numbers = [column for column, kind in types.items() if any(word in kind for word in _NUMBERS)]
    numbers = [column for column in numbers if column not in (*_BOOKKEEPING, "year")]
    if table := TABLES.get("survival_curves" if name == GRID else name):
        laid_out = table.layout(table.strata(list(types)))
        keys = [column.name for column in laid_out if column.role == "key"]
        units = {column.name: column.unit for column in laid_out if column.role == "value"}
    else:
        known = INPUTS.get(name.removeprefix("inputs."))
        keys = [
            column for column in types if column not in _BOOKKEEPING and (column not in numbers or column == "time")
        ]
        units = {column: known.field(column).unit if known else "people" for column in numbers if column not in keys}
    counts = [column for column, unit in units.items() if unit in declared.COUNT_UNITS]
    counts = [] if name in MODELLED else [column for column in counts if column not in declared.NOT_COUNTS]
    return Stored(name, list(types), [key for key in keys if key in types], [c for c in units if c in types], counts)


def agree(keys: list[str]) -> str:
    """SQL for rows `own` and `other` that have the same keys."""
    return " AND ".join(["true", *(f"own.{key} IS NOT DISTINCT FROM other.{key}" for key in map(sql.name, keys))])


def counts_in(tables: dict[str, Stored]) -> list[Count]:
    """A count that nothing is declared of is hidden with its row, and adds up within its own table."""
    covered = {(count.table, count.column) for count in COUNTS} | set(FOLLOWING_COUNTS)
    others = (Count(t.name, name) for t in tables.values() for name in t.counts if (t.name, name) not in covered)

    def is_there(count: Count) -> bool:
        needed = {count.column, "n"} if count.table == "inputs.survival_points" else {count.column}
        return count.table in tables and needed <= set(tables[count.table].columns)

    return list(filter(is_there, (*COUNTS, *others)))


def goes_with(count: Count, tables: dict[str, Stored]) -> list[str]:
    """The count's column, and those that are hidden with it."""
    others = count.hides.split() or [name for name in tables[count.table].values if name not in count.keeps.split()]
    return list(dict.fromkeys([count.column, *others]))


def cells_of_rates(connection: sql.Connection, tables: dict[str, Stored]) -> Iterator[tuple[int, Array, Array, Array]]:
    """Each standardised rate's row, with the rows of its cells, what a case weighs in each, and their cases.

    A case weighs nothing if the rate leaves it out.
    """
    if not {"rates", "rate_cells"} <= tables.keys():
        return
    keys = map(sql.name, tables["rates"].keys)
    within = " AND ".join(f"(own.{key} IS NULL OR own.{key} = other.{key})" for key in keys)
    weight = "coalesce(other.weight / nullif(other.population, 0), 0)"
    lists = ", ".join(f"list({each} ORDER BY other.rowid)" for each in ("other.rowid", weight, "other.cases"))
    found = connection.execute(
        f"SELECT own.rowid, {lists} FROM rates AS own JOIN rate_cells AS other ON {agree(['measure', 'grouped_by'])}"
        f" AND {within} WHERE own.rate > 0 AND own.adjusted_for <> '' AND other.cases >= 0"
        f" AND ({weight} > 0 OR other.cases > 0) GROUP BY 1 ORDER BY 1"
    )
    for row, parts, weights, cases in found.fetchall():
        yield row, np.array(parts), np.array(weights), np.array(cases)


class DatabaseCounts:
    def __init__(self, connection: sql.Connection, tables: dict[str, Stored], settings: Publish) -> None:
        self.connection, self.tables, self.settings = connection, tables, settings
        self.sums = Sums(settings.threshold)
        self.cells: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
        """By table and column, the cell of each row."""
        self.counts = counts_in(tables)
        layers: dict[str, list[Layer]] = defaultdict(list)
        for count in self.counts:
            layers[count.quantity or f"{count.table}.{count.column}"] += self._read(count)
        for same in layers.values():
            for wide, fine in permutations(same, 2):
                self.sums.link(wide, fine)
        self._weighted()
        for count in self.counts:
            self._tie(count)
        self._accounts()
        self._nested_cohorts()
        self._curves()

    def goes_with(self, count: Count) -> list[str]:
        return goes_with(count, self.tables)

    def _keys(self, count: Count) -> dict[str, str]:
        keys = {key: sql.name(key) for key in self.tables[count.table].keys if key != "grouped_by"} | dict(count.keys)
        if count.quantity == "events" and "pooled_rates" in self.tables:
            # Among these a row with no year is of the fitted years, not of all.
            keys["fitted"] = (
                f"year IS NULL OR list_contains((SELECT flatten(list(DISTINCT list_transform(range(pooled_from, "
                f"pooled_to + 1), lambda y: event || y))) FROM pooled_rates), {keys['event']} || year)"
                if "year" in keys
                else "true"
            )
        return {name: key for name, key in keys.items() if key != "NULL"}

    def _read(self, count: Count) -> Iterator[Layer]:
        table, keys, sums = self.tables[count.table], self._keys(count), self.sums
        value = count.value or sql.name(count.column)

        def hashed(name: str, key: str) -> str:
            return f"coalesce(md5_number_lower({sql.text(name)} || ':' || ({key})::VARCHAR), 0)"

        selected = {"row": "rowid", "value": f"({value})::DOUBLE", "few": f"coalesce({count.few}, false)"}
        selected |= {"apart": hashed("", count.apart)} | {f"key {name}": hashed(name, keys[name]) for name in keys}
        if "age" in keys:
            selected |= {"from": "coalesce(age_from, -1)", "to": "coalesce(age_to, if(age_from IS NULL, -1, 999))"}
        for name in sorted(declared.WHOLES.keys() & keys) if count.quantity != "ended" else ():
            cases = " ".join(f"WHEN '{part}' THEN '{whole}'" for part, whole in declared.WHOLES[name].items())
            selected[f"whole {name}"] = hashed(name, f"CASE {keys[name]} {cases} END")
        listed = ", ".join(f"{expression} AS {sql.name(name)}" for name, expression in selected.items())
        query = f"SELECT {listed} FROM {table.source} WHERE {value} > 0 ORDER BY rowid"
        found: dict[str, Array] = dict(self.connection.execute(self.filled(query)).fetchnumpy())
        if not len(values := found["value"]):
            return
        has = {name: found[f"key {name}"] != 0 for name in keys}
        detail = sum((has[name] for name in keys if name not in _NOT_CHARACTERISTICS), np.zeros(len(values)))
        cells = sums.add(values, count.worth - detail + 0.5 * has.get("year", np.zeros(1)))
        known = self.cells[count.table, count.column]
        if known:
            sums.same += [(known[row], cell) for row, cell in zip(found["row"], cells, strict=True)]
        known.update(zip(found["row"].tolist(), cells.tolist(), strict=True))

        small = values < sums.threshold
        sums.secret += cells[small | found["few"]].tolist()
        if count.working and small.mean() > 0.5:
            sums.spare += cells.tolist()
        if self.settings.national_one_way == "show":
            local = sum((has[name] for name in keys if name in declared.PLACES), np.zeros(len(values)))
            sums.shown += cells[small & (detail <= 1) & (local == 0) & ("time" not in keys)].tolist()

        shape = found["apart"] + sum(has[name].astype(np.uint64) << np.uint64(at) for at, name in enumerate(keys))
        for rows in (np.flatnonzero(shape == each) for each in np.unique(shape)):
            own = {name: found[f"key {name}"] for name in keys if has[name][rows[0]]}
            address = sum(own.values(), np.zeros(len(values), np.uint64))[rows]
            _, first, repeats = np.unique(address, return_index=True, return_inverse=True)
            copied = (values[rows] == values[rows[first[repeats]]]) & (rows != rows[first[repeats]])
            sums.same += zip(cells[rows[copied]].tolist(), cells[rows[first[repeats]][copied]].tolist(), strict=True)
            rows = rows[np.sort(first)]
            ages = np.column_stack([found["from"][rows], found["to"][rows]]) if "age" in own else None
            layer = Layer(cells[rows], values[rows], {name: key[rows] for name, key in own.items()}, ages)
            for name in own:
                if f"whole {name}" in found:
                    sums.link(
                        layer, replace(layer, keys=layer.keys | {name: found[f"whole {name}"][rows]}), name == "cohort"
                    )
            yield layer

    def filled(self, query: str) -> str:
        return query.replace("$threshold", str(self.sums.threshold))

    def _tie(self, count: Count) -> None:
        """Join a count to those of its row that go with it, and to the one that it copies."""
        own = self.cells[count.table, count.column]
        for name in self.goes_with(count)[1:]:
            others = self.cells.get((count.table, name), {})
            self.sums.takes += [(own[row], cell) for row, cell in others.items() if row in own]
        name, _, column = count.copies.rpartition(".")
        if others := self.cells.get((name, column), {}):
            table, other = self.tables[count.table], self.tables[name]
            pairs = self.connection.execute(
                f"SELECT own.rowid, other.rowid FROM {table.source} AS own JOIN {other.source} AS other ON "
                f"own.{count.column} = other.{column} AND {agree([key for key in table.keys if key in other.keys])}"
            )
            self.sums.same += [(own[ours], others[theirs]) for ours, theirs in pairs.fetchall() if ours in own]

    def _weighted(self) -> None:
        """A standardised rate is a weighted sum of its cells' cases, and so is the square of its standard error.

        One that leaves cases out is protected by its digits alone, since hiding them would take its margins too.
        """
        for row, parts, weights, numbers in cells_of_rates(self.connection, self.tables):
            if (cases := self.cells["rates", "cases"].get(row)) is None or not weights.all():
                continue
            parts, weights = parts[numbers > 0].tolist(), weights[numbers > 0]
            totals = self.sums.add([self.sums.values[cases]] * 3, self.sums.worth[cases]).tolist()
            self.cells["rates", "rate"][row] = totals[0]
            self.sums.takes += pairwise([*totals, totals[0]])
            if cases in self.sums.shown:
                self.sums.shown += totals
            cells = [self.cells["rate_cells", "cases"][part] for part in parts]
            # With the plain sum, weights stretched over 1 to 2 say the same, and nearly equal ones are told apart.
            spread = np.ptp(weights)
            stretched = 1 + (weights - min(weights)) / (spread if spread > 1e-12 * max(weights) else np.inf)
            for power, total in enumerate(totals):
                self.sums.equate(total, cells, stretched**power, "equation")
        if self.cells["rates", "rate"]:
            self.counts.append(Count("rates", "rate", hides="se lower upper", value="cases", national="rounded"))

    def _accounts(self) -> None:
        """What one stage leaves is what the next removes and leaves, and the rows read are used or not."""
        sums = self.sums
        for flow in ("cohort_flow", "payment_flow"):
            removed, remaining = self.cells[flow, "removed"], self.cells[flow, "remaining"]
            if not remaining:
                continue
            rows = sorted(removed.keys() | remaining.keys())
            for first, last in (*pairwise(rows), (rows[0], rows[-1])):
                gone = [cell for row, cell in removed.items() if first < row <= last]
                if first in remaining:
                    sums.equate(remaining[first], gone + [remaining[row] for row in {last} & remaining.keys()])
            for row, worth in ((min(remaining), 1), (max(remaining), 2)):
                sums.worth[remaining[row]] = worth
        for row, total in self.cells["data_quality", "rows_read"].items():
            parts = (self.cells["data_quality", name].get(row) for name in OUTCOMES_OF_ROWS)
            sums.equate(total, [cell for cell in parts if cell is not None])
        # The tables that account for rows and patients repeat each other's figures.
        first_with: dict[float, int] = {}
        query = "SELECT rowid FROM data_quality WHERE input = 'patients'"
        patients = self.connection.execute(query).fetchall() if "data_quality" in self.tables else []
        for (table, _), cells in self.cells.items():
            for row, cell in cells.items() if table in ("cohort_flow", "payment_flow", "data_quality") else ():
                if table != "data_quality" or (row,) in patients:
                    sums.same.append((first_with.setdefault(sums.values[cell], cell), cell))

    def _nested_cohorts(self) -> None:
        """The cohort from day 1 less that from day 91 is those who died or left in between, and so on."""
        if "survival_summary" not in self.tables:
            return
        pairs = " OR ".join(f"(own.cohort, other.cohort) = {pair}" for pair in declared.NESTED_COHORTS)
        strata = [key for key in self.tables["survival_summary"].keys if key != "cohort"]
        for column in ("patients", "events"):
            cells = self.cells["survival_summary", column]
            found = self.connection.execute(
                f"SELECT own.rowid, other.rowid, other.{column} - own.{column} AS rest"
                f" FROM survival_summary AS own JOIN survival_summary AS other ON {agree(strata)}"
                f" WHERE ({pairs}) AND own.{column} > 0 AND rest > 0"
                f" AND rest < {self.sums.threshold} ORDER BY ALL"
            )
            for part, whole, rest in found.fetchall():
                self.sums.equate(cells[whole], [cells[part], *self.sums.add_unseen([rest])], kind="equation")

    def _series(self, table: str, column: str) -> dict[tuple[object, ...], list[tuple[float, int]]]:
        """By curve, the time and cell of each count."""
        found = defaultdict(list)
        if cells := self.cells[table, column]:
            own = self.tables[table]
            keys = ", ".join(sql.name(key) for key in own.keys if key != "time")
            time = "time" if "time" in own.keys else "'inf'::DOUBLE"
            rows = self.connection.execute(f"SELECT rowid, {time}, {keys} FROM {own.source} ORDER BY 2, 1")
            for row, at, *curve in rows.fetchall():
                if row in cells:
                    found[tuple(curve)].append((at, cells[row]))
        return found

    def _space(self, points: list[tuple[float, int]], shown: list[float], values: list[float] | None = None) -> None:
        """Take a running count's points in turn, and hide each that is a small step from one already shown."""
        sums = self.sums
        for (_, cell), value in zip(points, values or [sums.values[cell] for _, cell in points], strict=True):
            if any(0 < abs(value - other) < sums.threshold for other in shown):
                sums.secret.append(cell)
            else:
                shown.append(value)
        for (_, earlier), (_, later) in pairwise([] if values else sorted(points)):
            least, most = sorted((earlier, later), key=sums.values.__getitem__)
            if not (step := sums.values[most] - sums.values[least]):
                sums.same.append((least, most))
            elif step < sums.threshold:
                sums.equate(most, [least, *sums.add_unseen([step])], kind="equation")

    def _curves(self) -> None:
        sums, value = self.sums, self.sums.values
        total, ended = self._series("survival_summary", "events"), self._series("survival", "events")
        grid, at_risk = self._series(GRID, "events"), self._series("survival", "at_risk")
        sizes = {curve: cells[0][1] for curve, cells in self._series("survival_summary", "patients").items()}
        for curve, patients in sizes.items():
            size, so_far = value[patients], dict(ended[curve])
            self._space(events := total[curve] + ended[curve], shown := [0, size])
            # Whole years come before halves, and halves before quarters, so that groups' curves share their points.
            # A point that repeats a count is left out: it would tie the curve to the tables, and cost them cells.
            repeats = {value[cell] for _, cell in events}
            for at, cell in sorted(grid[curve], key=lambda point: (point[0].as_integer_ratio()[1], point[0])):
                if at in so_far:
                    continue
                if value[cell] in repeats or any(abs(value[cell] - other) < sums.threshold for other in shown):
                    sums.secret.append(cell)
                else:
                    shown.append(value[cell])
            self._space(at_risk[curve], [0, size])
            uncensored = [value[cell] + (value[so_far[at]] if at in so_far else 0) for at, cell in at_risk[curve]]
            self._space(at_risk[curve], [size, *(value[cell] for _, cell in total[curve])], uncensored)
            sums.takes += [(patients, cell) for _, cell in events + grid[curve] + at_risk[curve]]
            for (at, cell), left in zip(at_risk[curve], uncensored, strict=True):
                if left == size:
                    sums.equate(patients, [cell, *([so_far[at]] if at in so_far else [])], kind="equation")
        for name in ("events", "at_risk"):
            for curve, points in self._series("cumulative_incidence", name).items():
                total_first = points[-1:] + points[:-1] if name == "events" else points
                self._space(total_first, [0, *(value[sizes[key]] for key in {curve[:-1]} & sizes.keys())])
        given = self._series("inputs.survival_points", "n")
        for curve, points in self._series("inputs.survival_points", "survival").items():
            self._space(points, [0, *(value[cell] for _, cell in given[curve])])
