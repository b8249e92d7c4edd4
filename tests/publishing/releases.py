"""A study's database beside its published copy, and the attacks on it, which share no code with the control."""

import shutil

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import Bounds, LinearConstraint, milp

from renalflow import sql
from renalflow.catalog.tables import TABLES
from renalflow.publish.cache import Cache
from renalflow.publish.disclosure import control
from renalflow.rows import Rows
from renalflow.study.publishing import Publish

LEAST = 11


def small(value):
    return value is not None and 0 < value < LEAST


def read(connection, table):
    return Rows.query(table, connection, f"FROM {table} ORDER BY rowid").records


class Release:
    """A database's tables before and after the control, read from the reopened file."""

    def __init__(self, database, copy, **settings):
        shutil.copyfile(database, copy)
        self.connection = sql.connect()
        self.connection.execute(f"ATTACH {sql.text(copy)} AS copy; USE copy")
        control(self.connection, Publish(**settings), Cache(copy.with_suffix(".kept"), ""))
        self.connection.execute(f"USE memory; DETACH copy; ATTACH {sql.text(copy)} AS copy (READ_ONLY); USE copy")
        self.connection.execute(f"ATTACH {sql.text(database)} AS source (READ_ONLY)")
        self.hidden = set(self.connection.execute("FROM lineage.hidden").fetchall())
        stored = self.connection.execute("SELECT table_name FROM duckdb_tables() WHERE database_name = 'copy'")
        self.tables = [name for (name,) in stored.fetchall() if name in TABLES]

    def shown(self, table):
        return read(self.connection, table)

    def true(self, table):
        return read(self.connection, f"source.{table}")

    def pairs(self, table):
        """Each true row with its published one, in which everything is None if it was left out."""
        columns = sql.columns(self.connection, table)
        keys = [column.name for column in TABLES[table].layout(TABLES[table].strata(columns)) if column.role == "key"]
        shown = {tuple(row[key] for key in keys): row for row in self.shown(table)}
        return [(row, shown.get(tuple(row[key] for key in keys), dict.fromkeys(row))) for row in self.true(table)]

    @property
    def text(self):
        """All that the result tables hold."""
        return "\n".join(str(cell) for table in self.tables for row in self.shown(table) for cell in row.values())


def release(project, study, settings=(), **tables):
    project.build(study, **tables)
    return Release(project.paths.database, project.folder / "copy.duckdb", **dict(settings))


def is_exact(true, shown, count):
    """Whether a reader has the count. They are told of one that is rounded; and only a multiple of 5 can be."""
    return shown[count] == true[count] and (
        "rounded" not in (shown["note"] or "") if "note" in shown else shown[count] % 5
    )


def inside(row, *keys):
    return lambda atom: all(row.get(key) in (None, atom[key]) for key in keys)


def solved(atoms, cells):
    """How many small cells follow from the published ones, and how many would if only small ones were hidden.

    A cell is its true count, whether it is shown, and a test for the atoms that it sums.
    """
    sums = np.array([[holds(atom) for atom in atoms] for _, _, holds in cells], float)
    values, shown = np.array([cell[0] for cell in cells]), np.array([bool(cell[1]) for cell in cells])
    np.testing.assert_allclose(sums @ [atom["n"] for atom in atoms], values)

    def count(published):
        free = np.abs(sums @ null_space(sums[published])).max(axis=1, initial=0)
        return int(((free < 1e-8) & (values > 0) & (values < LEAST)).sum())

    return count(shown), count(values >= LEAST)


def half_digit(*figures):
    """Half a unit in the last place that any of these figures, printed together, shows."""
    return min(
        0.5 * next(unit for unit in 10.0 ** np.arange(6, -17, -1) if np.isclose(x / unit, round(x / unit), 0, 1e-6))
        for x in figures
    )


def found_by_search(cases, unknown, weights, total, rate, se):
    """The small cells that have the same value in every split of `total` which fits the rate and its error.

    `rate` and `se` are each a pair of bounds, and `total` too. Whole numbers are searched by branch and bound.
    """
    scale = weights.mean()
    fits = LinearConstraint(
        np.array([np.ones(len(cases)), weights / scale, (weights / scale) ** 2]),
        *np.array([total, np.divide(rate, scale), np.divide(se, scale) ** 2]).T,
    )
    least = np.where(unknown, int(cases[unknown].min() > 0), cases)
    most = np.where(unknown, cases.sum() + 5, cases)
    found, in_doubt = 0, ~unknown | (cases == 0) | (cases >= LEAST)
    for cell in range(len(cases)):
        one = np.arange(len(cases)) == cell
        for low, high in ((np.where(one, cases + 1, least), most), (least, np.where(one, cases - 1, most))):
            if not in_doubt[cell] and (low <= high).all():
                other = milp(np.zeros(len(cases)), constraints=fits, integrality=1, bounds=Bounds(low, high))
                in_doubt |= other.success and np.round(other.x) != cases
        found += not in_doubt[cell]
    return found
