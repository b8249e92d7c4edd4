"""The copy of a study's database from which everything is published. A hidden cell is NULL there, and listed."""

from collections import defaultdict
from pathlib import Path

from renalflow.audit.snapshot import ID, NUMBER
from renalflow.project import StudyPaths
from renalflow.results import Results
from renalflow.rows import Rows

FILE = "published.duckdb"

HIDDEN_CELLS = "lineage.hidden"
"""Its columns are table_name, row_id and column_name."""


class Hidden:
    """Stands in a row for a value that is not published."""

    def __str__(self) -> str:
        return "*"


HIDDEN = Hidden()


class Published(Results):
    def __init__(self, paths: StudyPaths, folder: Path) -> None:
        """`folder` is that of the step which made the copy."""
        super().__init__(paths, folder / FILE)
        self._hidden: dict[str, dict[int, list[str]]] = {}

    @property
    def simulated(self) -> bool:
        """Whether the study generates its registry, or reads the files of `renalflow simulate`."""
        generated = self.setting("simulation.patients") is not None
        return generated or "/simulated/" in str(self.setting("inputs.patients.path"))

    def hidden(self, table: str) -> dict[int, list[str]]:
        """By row number, the table's hidden columns."""
        if table not in self._hidden:
            query = f"SELECT row_id, list(column_name) FROM {HIDDEN_CELLS} WHERE table_name = ? GROUP BY 1"
            self._hidden[table] = defaultdict(list, self.connection.execute(query, [table]).fetchall())
        return self._hidden[table]

    def shown(self, table: str, condition: str = "true") -> Rows:
        """The rows in order, with HIDDEN for what is. A record also has its number, which is not a column."""
        found = Rows.query(
            table,
            self.connection,
            f"SELECT *, rowid AS {ID} FROM {self.source(table)} WHERE {condition} ORDER BY rowid",
        )
        hidden = self.hidden(table)
        return Rows(
            table, found.columns[:-1], [row | dict.fromkeys(hidden.get(row[NUMBER], ()), HIDDEN) for row in found]
        )
