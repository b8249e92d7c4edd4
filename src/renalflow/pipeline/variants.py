"""Rebuilding part of a study with some settings or cells changed, in a scratch folder.

The steps are the real ones, so a variant cannot disagree with what editing the study would give.
"""

import runpy
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from renalflow import selection, sql
from renalflow.analyses.decisions.sensitivity import Outcome, Result
from renalflow.audit.code import script_of
from renalflow.audit.stamps import RECEIPT, Stamp, load_stamp
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.tables import STEPS, TABLES, tables_of
from renalflow.intake.stored import stored_rows
from renalflow.pipeline.disk import link_or_copy
from renalflow.pipeline.job import Job, table_file
from renalflow.pipeline.plan import settings_slice
from renalflow.pipeline.shards import unsplit
from renalflow.problems import InputError, caution, listed, suggest
from renalflow.rows import Rows
from renalflow.study.addresses import Cells, Setting, address, cells, validated, value_of, with_value
from renalflow.study.decisions.sensitivity import Change
from renalflow.study.model import Study

_OPTION_KEYS = ("treatment", "strategy", "scenario", "programme", "cohort", "measure")


@cache
def _script(step: str) -> Callable[[Job], None]:
    found: Callable[[Job], None] = runpy.run_path(str(script_of(step)))[step]
    return found


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, list):
        return [_scaled(item, factor) for item in value]
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise TypeError
    return value * factor


class Variants:
    """`job` reads every table that the outcomes follow from, and has every section that those use."""

    def __init__(self, job: Job) -> None:
        self.job, self.connection = job, job.connection
        self._study = Study.model_validate(
            {name: part for name, part in job.stamp.settings.items() if part is not None}
        )
        tasks = set(job.stamp.reads.values())
        self._steps = [(step, load_stamp(job.folder.parent / step.name)) for step in STEPS if step.name in tasks]

    def _numbers(self, target: Cells, rows: str, where: str) -> str:
        """The condition for the target's rows, once its column is known to hold numbers."""
        types = {column[0]: str(column[1]) for column in self.connection.execute(f"FROM {rows} LIMIT 0").description}
        numeric = [name for name, kind in types.items() if kind in ("DOUBLE", "BIGINT") and name != "source_line"]
        if target.column not in numeric:
            raise InputError(
                f'{target.table} has no column of numbers "{target.column}". {suggest(target.column, numeric)}', where
            )
        condition = (
            " AND ".join(selection.conditions(self.connection, target.table, rows, target.where, where).values())
            or "true"
        )
        if not sql.count(self.connection, f"{rows} WHERE {condition}"):
            raise InputError(f'no row of {target.table} has all the labels of "{target.text}".', where)
        return condition

    def outcome(self, text: str, where: str) -> Outcome:
        found = cells(
            text,
            [name for name in self.job.stamp.reads if name in TABLES and not TABLES[name].confidential],
            where,
            results_first=True,
        )
        if found is None:
            raise InputError(f'"{text}" is not a result column of this study, such as cost_effectiveness.ratio.', where)
        return Outcome(found.table, found.column, self._numbers(found, self.job.source(found.table), where))

    def _target(self, text: str, where: str) -> Setting | Cells:
        section = text.partition(".")[0]
        try:
            target = address(text, self._study, self.job.stamp.reads, where)
        except InputError:
            if (
                section not in self.job.stamp.settings
                and section in (*Study.model_fields, *INPUTS, *TABLES)
                and section != "inputs"
            ):
                raise self._unused(text, where) from None
            raise
        if isinstance(target, Setting):
            used = any(f"{target.key}.".startswith(f"{key}.") for step, _ in self._steps for key in step.settings)
        else:
            used = any(target.table in stamp.reads for _, stamp in self._steps)
        if not used or text.startswith("period."):
            raise self._unused(text, where)
        return target

    @staticmethod
    def _unused(text: str, where: str) -> InputError:
        return InputError(
            f'"{text}" cannot be varied: none of the outcomes follows from it. Remove it, or add an outcome.', where
        )

    def own_value(self, text: str, where: str) -> float | None:
        """The parameter's one value in the study; None if it is several."""
        target = self._target(text, where)
        if isinstance(target, Setting):
            values = value_of(self._study, target)
            values = values if isinstance(values, list) else [values]
        else:
            rows = self.job.source(target.table)
            query = f"SELECT DISTINCT {sql.name(target.column)} FROM {rows} WHERE {self._numbers(target, rows, where)}"
            values = [value for (value,) in self.connection.execute(query).fetchall()]
        if not any(isinstance(value, int | float) for value in values):
            raise InputError(f'"{text}" has no number to start from. Give it one.', where)
        return float(values[0]) if len(values) == 1 else None

    def _changed_study(self, changes: list[tuple[Setting, Change]], where: str) -> Study:
        study = self._study
        for setting, change in changes:
            try:
                new = change.to if change.times is None else _scaled(value_of(study, setting), change.times)
            except TypeError:
                raise InputError(
                    f'"{setting.text}" has no number to multiply. Give the values themselves.', where
                ) from None
            study = with_value(study, setting.path, lambda _, new=new: new)  # type: ignore[misc]
        return validated(study, where)

    def _change_cells(self, target: Cells, change: Change, source: Path, folder: Path, where: str) -> Path:
        rows, column = stored_rows(table_file(source, target.table)), sql.name(target.column)
        condition = self._numbers(target, rows, where)
        try:
            new = f"{float(change.to)!r}::DOUBLE" if change.times is None else f"{column} * {change.times!r}::DOUBLE"
        except (TypeError, ValueError):
            raise InputError(f'"{target.text}" needs a number, not "{change.to}".', where) from None
        least, most = self.connection.execute(
            f"SELECT min({new}), max({new}) FROM {rows} WHERE {condition}"
        ).fetchall()[0]
        if least is None:
            raise InputError(
                f'"{target.text}" is blank, so it cannot be multiplied. Give the values themselves.', where
            )
        if target.table not in TABLES:
            field = INPUTS[target.table.removeprefix("inputs.")].field(target.column)
            if (field.least is not None and least < field.least) or (field.most is not None and most > field.most):
                raise InputError(
                    f'"{target.text}" would run from {least:g} to {most:g}, which it cannot. Narrow the range.', where
                )
        if (
            target.table.endswith("cohorts")
            and target.column in ("duration", "onset_age")
            and "life_at_exit" in sql.columns(self.connection, rows)
        ):
            caution(f"{target.text} is varied, but the life expectancies in that table stay as they are.")
        folder.mkdir()
        for name in {path.name for path in source.iterdir() if path.suffix == ".parquet" or path.name == RECEIPT} - {
            table_file(source, target.table).name
        }:
            link_or_copy(source / name, folder / name)
        self.connection.execute(
            f"COPY (SELECT * REPLACE (CASE WHEN {condition} THEN {new} ELSE {column} END AS {column}) FROM {rows})"
            f" TO {sql.text(table_file(folder, target.table))} (FORMAT parquet)"
        )
        return folder

    def _results(self, outcome: Outcome, folder: Path) -> list[Result]:
        table, source = TABLES[outcome.table], sql.parquet(table_file(folder, outcome.table))
        rows = Rows.query(table.name, self.connection, f"FROM {source} WHERE {outcome.condition}")
        keys = [column.name for column in table.layout(table.strata(rows.columns)) if column.role == "key"]
        option = next((name for name in _OPTION_KEYS if name in keys), None)
        return [
            Result(
                f"{table.name}.{outcome.column}",
                selection.address_of({name: row[name] for name in keys}),
                row.get(option or ""),
                listed((row[name] for name in keys if name != option and row[name] is not None), len(keys)) or None,
                row[outcome.column],
                row.get("note") or row.get("verdict") or row.get("status") or "",
                row.get("compared_with") if outcome.column.startswith(("icer", "incremental_")) else None,
            )
            for row in rows
        ]

    def _rerun(self, stamp: Stamp, folder: Path) -> None:
        folder.mkdir()
        variant = Job(folder, unsplit(stamp), self.job.paths)
        variant.perform(_script(stamp.step))
        variant.connection.close()

    def results(self, changes: Mapping[str, Change], outcomes: list[Outcome], where: str) -> list[Result]:
        """The outcomes after these changes. Only the steps between the two are run."""
        targets = [(self._target(text, where), change) for text, change in changes.items()]
        study = self._changed_study([(t, change) for t, change in targets if isinstance(t, Setting)], where)
        settings = study.model_dump(mode="json")
        needed = {outcome.table for outcome in outcomes}
        for step, stamp in reversed(self._steps):
            needed |= set(stamp.reads) if needed & set(tables_of(step.name)) else set()
        original = {table: self.job.folder_of(table) for table in self.job.stamp.reads}
        folders = dict(original)
        with TemporaryDirectory(dir=self.job.folder, prefix=".scratch") as scratch:

            def change_cells(tables: list[str]) -> None:
                for at, (target, change) in enumerate(targets):
                    if isinstance(target, Cells) and target.table in tables:
                        folders[target.table] = self._change_cells(
                            target, change, folders[target.table], Path(scratch, str(at)), where
                        )

            change_cells([table for table in folders if table not in TABLES])
            for step, stamp in self._steps:
                own = settings_slice(settings, step.settings)
                if needed & set(tables_of(step.name)) and (
                    own != stamp.settings or any(folders[t] != original[t] for t in stamp.reads)
                ):
                    reads = {table: str(folders[table]) for table in stamp.reads}
                    try:
                        self._rerun(replace(stamp, settings=own, reads=reads), Path(scratch, step.name))
                    except InputError as error:
                        raise InputError(f"with {listed(changes)} changed, {error}", where) from None
                    folders |= dict.fromkeys(tables_of(step.name), Path(scratch, step.name))
                change_cells(tables_of(step.name))
            return [result for outcome in outcomes for result in self._results(outcome, folders[outcome.table])]
