"""The way in from Python: building a study, its tables as pandas frames, and the tree behind a number."""

import html
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stderr
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any, Self

import pandas as pd

from renalflow.audit.dependencies import RawCell, Sources
from renalflow.audit.snapshot import ID, NUMBER, Snapshot
from renalflow.audit.tree import Explainer, Node
from renalflow.audit.verify import stale
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.tables import TABLES
from renalflow.cli.explain import find_column, find_row
from renalflow.cli.run import run_studies
from renalflow.cli.show import built_study
from renalflow.cli.tree import tree_lines
from renalflow.hashes import Hashes
from renalflow.pipeline.members import members
from renalflow.problems import InputError, StudyWarning, listed
from renalflow.results import Results
from renalflow.rows import Record


def build(*studies: str, project: str | Path = ".", cores: int | None = None, force: bool = False) -> None:
    """Bring the named studies up to date, or all of the project's, as `renalflow run` does.

    A fault in the input raises InputError, and any other failure RuntimeError. Earlier results are then kept.
    """
    with redirect_stderr(io.StringIO()) as said:
        status = run_studies(Path(project).absolute(), list(studies), cores or os.cpu_count() or 1, force, False, [])
    if status:
        raise (InputError if status == 2 else RuntimeError)(said.getvalue().strip())
    sys.stderr.write(said.getvalue())


def open_study(name: str, project: str | Path = ".") -> "BuiltStudy":
    """A study's results, read-only. It warns if they are not those of the present files and settings."""
    paths = built_study(Path(project).absolute(), name)
    results = Results(paths)
    for fault in stale(results, Hashes(paths.intermediate / "hashes.json").of)[:1]:
        warnings.warn(f"The results of {name} may be stale: {fault.message}", StudyWarning, stacklevel=2)
    return BuiltStudy(results)


class BuiltStudy:
    """One build of a study. It holds exact counts: share only what is in the folder publish."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self.name, self.tables = results.paths.name, list(results.tables)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._results.connection.close()

    def __repr__(self) -> str:
        return f"<study {self.name}: {listed([table for table in self.tables if table in TABLES], 12)}>"

    def __contains__(self, table: str) -> bool:
        return table in self.tables

    def __getitem__(self, table: str) -> pd.DataFrame:
        """A table. `attrs["units"]` has the unit of each column that has one."""
        frame = self.sql(f"FROM {self._results.source(table)}")
        units = {column: self._unit(table, column) for column in frame.columns}
        frame.attrs["units"] = {column: unit for column, unit in units.items() if unit}
        return frame

    def _unit(self, table: str, column: str) -> str:
        if table in TABLES:
            return self._results.unit(table, column)
        source = INPUTS.get(table.removeprefix("inputs."))
        return self._results.filled(source.field(column).unit) if source else ""

    def sql(self, query: str, parameters: Sequence[object] = ()) -> pd.DataFrame:
        """The result of a DuckDB query. Each `?` in it stands for one of the parameters."""
        return self._results.connection.execute(query, list(parameters)).df()

    @cached_property
    def _snapshot(self) -> Snapshot:
        return Snapshot(self._results, members)

    def explain(self, address: str, /, **keys: object) -> "Number":
        """The one number at TABLE.COLUMN in the row with these keys. A key left out means all."""
        table, column = find_column(self._snapshot, address)
        row = find_row(
            self._snapshot, table, [f"{key}={'' if value is None else value}" for key, value in keys.items()]
        )
        return Number(self._snapshot, {"kind": "value", "table": table, "name": column, "row": row})


class _OneLevel(Explainer):
    """A value with its parents, each of which keeps its row to be explained in turn. No patient is listed."""

    def value(self, table: str, column: str, row: Record, level: int = 0, follow: bool = True) -> Node:
        return super().value(table, column, row, level, follow) | {"row": row}

    def _patients(self, table: str, row: Record, level: int, gather: object) -> Node:
        return {"kind": "withheld", "table": "people"}


class Number:
    """Its `kind` is value (a result), cell (of a raw file) or setting. It works while its study is open."""

    def __init__(self, snapshot: Snapshot, node: Node) -> None:
        self._snapshot, self._given = snapshot, node
        self.kind: str = node["kind"]
        self.name: str = node.get("key") or ".".join(filter(None, (node.get("table"), node["name"])))

    @cached_property
    def _node(self) -> Node:
        given = self._given
        if self.kind != "value":
            return given
        return _OneLevel(self._snapshot, 1).value(given["table"], given["name"], given["row"])

    @property
    def value(self) -> Any:
        return self._node["value"]

    @property
    def unit(self) -> str:
        return str(self._node.get("unit", ""))

    @property
    def keys(self) -> Record:
        return dict(self._node.get("keys", {}))

    @property
    def formula(self) -> str | None:
        return self._node.get("formula")

    @property
    def parents(self) -> list["Number"]:
        """What the formula is worked out from, one step back."""
        nodes: list[Node] = []
        for operand in self._node.get("operands", ()):
            nodes += [node for row in operand["rows"] for node in row] if operand["kind"] == "rows" else [operand]
        return [Number(self._snapshot, node) for node in nodes if node["kind"] != "withheld"]

    def sources(self) -> pd.DataFrame:
        """Every raw cell behind the number, by file, line and column.

        `attrs["settings"]` has the settings' keys, and `attrs["selectors"]` the whole columns and rejected lines that
        decide which rows the patients have, each as (kind, file, line, column).
        """
        node, selectors = self._given, []
        if self.kind == "value":
            found = Sources(self._snapshot, node["table"], node["name"], f"{ID} = {node['row'][NUMBER]}")
            cells, settings = list(found.raw_cells()), sorted(found.settings)
            selectors = list(found.selectors())
            if found.unseen:
                missing = f"{listed(sorted(found.unseen))} can be read only with this build's intermediate files."
                warnings.warn(f"This list stops at the aggregates: {missing}", StudyWarning, stacklevel=2)
        elif self.kind == "cell":
            cells = [RawCell(node["file"], node["line"], node["column"])]
            settings = [parent.name for parent in self.parents]
        else:
            cells, settings = [], [self.name]
        frame = pd.DataFrame(cells, columns=RawCell._fields)
        frame.attrs |= {"settings": settings, "selectors": selectors}
        return frame

    def __repr__(self) -> str:
        return "\n".join(takewhile(bool, tree_lines(self._node)))  # a hint for the command line follows

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
