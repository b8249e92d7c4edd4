"""SAS, Stata and SPSS files. Only the columns that are asked for are copied into DuckDB, a part at a time."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import count
from pathlib import Path
from typing import Any

import pyreadstat

from renalflow import sql
from renalflow.intake.date_formats import dated, format_name
from renalflow.intake.sheet import MOST_COLUMNS, Direct, Sheet
from renalflow.intake.typed_files import NUMBERS, Column, as_text, direct_of, named_sheet
from renalflow.problems import InputError, caution
from renalflow.study.inputs import Source

_NAMES = {"sas7bdat": "SAS", "xport": "SAS transport", "dta": "Stata", "sav": "SPSS"}
_FAULTS = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError)
_CELLS_AT_ONCE = 2_000_000
_MOST_PARTS = 8
"""Each part is found by going through the file from its start, so their number must not grow with the file."""
_XPORT_RECORD = 80
"""A transport file does not say how many rows it has, but is made of whole records of this size."""


def stated_width(path: Path, kind: str) -> int:
    try:
        return len(getattr(pyreadstat, f"read_{kind}")(path, metadataonly=True, output_format="dict")[1].column_names)
    except _FAULTS:
        return 0


def _code(value: object, numeric: bool) -> str:
    """A special missing value is written as its program does: .a"""
    if isinstance(value, float):
        return f"{value:.15g}"
    return f".{value.lower()}" if numeric and isinstance(value, str) else str(value)


@dataclass
class _File:
    connection: sql.Connection
    path: Path
    shown: str
    kind: str
    source: Source
    setting: str

    @property
    def _encoding(self) -> dict[str, str]:
        return {"encoding": self.source.encoding} if self.source.encoding else {}

    @contextmanager
    def _readable(self) -> Iterator[None]:
        try:
            yield
        except _FAULTS as error:
            raise InputError(
                f"{self.shown} cannot be read as {_NAMES[self.kind]} data ({error}). Name its encoding, or export it"
                " again."
            ) from None

    def _read(self, **options: Any) -> Any:
        if self.kind in ("sas7bdat", "dta"):
            options["user_missing"] = True
        with self._readable():
            read = getattr(pyreadstat, f"read_{self.kind}")
            return read(self.path, disable_datetime_conversion=True, **self._encoding, **options)

    @cached_property
    def about(self) -> Any:
        return self._read(metadataonly=True)[1]

    def is_numeric(self, name: str) -> bool:
        return bool(self.about.readstat_variable_types[name] != "string")

    @cached_property
    def words(self) -> Mapping[str, Mapping[Any, str]]:
        """By column, the words for its codes. SAS keeps them in a file of their own."""
        if not self.source.catalog:
            return self.about.variable_value_labels or {}
        key = f"{self.setting}.catalog"
        try:
            formats = pyreadstat.read_sas7bcat(self.source.catalog, self.source.encoding)[1].value_labels
        except _FAULTS as error:
            problem = f"{Path(self.source.catalog).name} cannot be read as a SAS format catalog ({error})."
            raise InputError(f"{problem} Export it again, or give the words under `values`.", key) from None
        formats = {format_name(name): codes for name, codes in formats.items()}
        used = {name: format_name(written) for name, written in self.about.original_variable_types.items()}
        words = {name: formats[own] for name, own in used.items() if own in formats}
        if not words:
            caution(f"{self.shown}: no column has a format of {key}, so all codes are read as they stand.")
        return words

    def _copy(self, names: list[str], table: str) -> set[str]:
        """Fill the table with the values v0, v1, ... and the special missing values m0, m1, ...; and return the names
        of the columns that have any of those."""
        stored = {"string": "VARCHAR", "float": "FLOAT"}
        kinds = [stored.get(self.about.readstat_variable_types[name], "DOUBLE") for name in names]
        declared = ", ".join(f"v{at} {kind}, m{at} VARCHAR" for at, kind in enumerate(kinds))
        self.connection.execute(f"CREATE TABLE {table} ({declared})")
        length = self.about.number_rows or self.path.stat().st_size // (8 * len(self.about.column_names))
        step, special = max(_CELLS_AT_ONCE // len(names), length // _MOST_PARTS + 1), set()
        for offset in count(0, step):
            part, about = self._read(row_offset=offset, row_limit=step, usecols=names)
            part = part[names].set_axis([f"v{at}" for at in range(len(names))], axis=1)
            for name in about.missing_user_values or ():
                at = names.index(name)
                is_letter = part[f"v{at}"].map(lambda cell: isinstance(cell, str))
                part[f"m{at}"] = ("." + part[f"v{at}"][is_letter].astype(str).str.lower()).astype(object)
                part[f"v{at}"] = part[f"v{at}"].astype(object).mask(is_letter).astype(float)
                special.add(name)
            if len(part):
                self.connection.register("part", part)
                self.connection.execute(f"INSERT INTO {table} BY NAME FROM part")
                self.connection.unregister("part")
            if len(part) < step:
                break
        return special

    def _column(self, at: int, name: str, special: bool) -> Column:
        """A number that its format calls a date, but that is too large for one, keeps its digits."""
        if not self.is_numeric(name):
            return Column(f"v{at}", "VARCHAR")
        mark = self.source.decimal or "."
        column = Column(f"v{at}", "FLOAT" if self.about.readstat_variable_types[name] == "float" else "DOUBLE")
        texts = [as_text(column.value, column.kind, mark)]
        if date := dated(f"v{at}::DOUBLE", self.kind, self.about.original_variable_types.get(name)):
            column, texts = date, [date.text or as_text(date.value, date.kind, mark), *texts]
        return replace(column, text=f"coalesce({', '.join([*texts, f'm{at}'] if special else texts)})")

    def only(self, positions: list[int]) -> Sheet:
        names = [self.about.column_names[at] for at in positions]

        @cache
        def direct() -> Direct:
            table = f"statistical_{next(NUMBERS)}"
            special = self._copy(names, table)
            columns = [self._column(at, name, name in special) for at, name in enumerate(names)]
            found = direct_of(self.connection, table, columns, self.source)
            return replace(found, special=[at for at, name in enumerate(names) if name in special])

        labels = {
            at: {_code(code, self.is_numeric(name)): word for code, word in self.words[name].items()}
            for at, name in enumerate(names)
            if name in self.words
        }
        return replace(
            named_sheet(self.shown, names, _NAMES[self.kind]),
            direct=lambda *_: direct(),
            labels=labels,
            fractional=lambda: [at for at, name in enumerate(names) if self.is_numeric(name)],
        )


def sheet(
    connection: sql.Connection, path: Path, shown: str, kind: str, source: Source, setting: str = "inputs"
) -> Sheet:
    if kind == "xport" and path.stat().st_size % _XPORT_RECORD:
        raise InputError(f"{shown} is an incomplete SAS transport file. Copy or export it again.")
    file = _File(connection, path, shown, kind, source, setting)
    names = list(file.about.column_names)
    if not 0 < len(names) <= MOST_COLUMNS or not all(names):
        raise InputError(f"{shown} has no columns, an unnamed one, or over {MOST_COLUMNS:,}. Export those needed.")
    return replace(file.only(list(range(len(names)))), only=file.only)
