"""The schema `lineage` of a study's database: what each table was made from, as plain tables."""

import json
from collections.abc import Iterator, Sequence
from importlib.metadata import version

from renalflow.audit.stamps import Receipt, Stamp, flatten
from renalflow.catalog.schema import SELF
from renalflow.catalog.tables import TABLES

FORMAT_VERSION = 1
"""The version of the database's layout. It is the row `format_version` of lineage.about."""

LAYOUT = {
    "about": (
        "The study, and the version of this file's format.",
        {"key": "What is stated", "value": "Its value"},
    ),
    "steps": (
        "The tasks of the build.",
        {
            "task": "The task",
            "step": "Its rule and script",
            "digest": "SHA-256 of all that its results follow from",
        },
    ),
    "step_tables": (
        "The tables that each task reads and writes.",
        {"task": "The task", "access": "reads or writes", "table_name": "The table"},
    ),
    "files": (
        "The raw files and code that each task depends on.",
        {"task": "The task", "kind": "raw or code", "path": "The file", "sha256": "The hash of its content"},
    ),
    "headers": (
        "What each raw file calls the columns that were read from it.",
        {
            "input": "The input table",
            "path": "The file",
            "column_name": "Our name",
            "header": "The file's name",
        },
    ),
    "settings": (
        "Every setting of the study.",
        {"key": "Its dotted key", "value": "Its value, as JSON", "origin": "study_file or default"},
    ),
    "step_settings": ("The settings that each task may read.", {"task": "The task", "key": "The setting"}),
    "column_edges": (
        "What each result column is worked out from.",
        {
            "table_name": "The result table",
            "column_name": "Its column",
            "formula": "One way that the column is worked out",
            "parent_table": "A table that it draws on; NULL for a setting",
            "parent": "That table's column, or the setting's key",
        },
    ),
    "versions": (
        "The software that made the results.",
        {"package": "Python, or a library", "version": "Its version"},
    ),
}

Lineage = dict[str, Sequence[Sequence[object]]]


def _column_edges(tables: set[str]) -> Iterator[Sequence[object]]:
    for table in (table for table in TABLES.values() if table.name in tables):
        for column in table.columns:
            for way in column.derivations:
                edge = (table.name, column.name, way.formula)
                for parent in (parent for parent in way.parents if parent.table in (SELF, *tables)):
                    yield from ((*edge, parent.table or table.name, name) for name in parent.columns)
                yield from ((*edge, None, key) for key in way.settings)


def lineage_rows(stamp: Stamp, receipts: dict[str, Receipt]) -> Lineage:
    """The rows of each table of LAYOUT, given the database step's stamp and the other tasks' receipts."""
    stamps = {task: receipt.stamp for task, receipt in receipts.items()} | {stamp.step: stamp}
    return {
        "about": [
            ("format_version", FORMAT_VERSION),
            ("study", stamp.details["study"]),
            ("title", stamp.settings["title"]),
        ],
        "steps": [(task, each.step, each.digest) for task, each in stamps.items()],
        "step_tables": [
            *((task, "writes", table) for table, task in stamp.reads.items()),
            *((task, "reads", table) for task, each in stamps.items() for table in each.reads),
        ],
        "files": [
            (task, kind, path, digest)
            for task, each in stamps.items()
            for kind, files in (("raw", each.files), ("code", each.code))
            for path, digest in files.items()
        ],
        "headers": [
            (receipt.stamp.details["table"], path, ours, theirs)
            for receipt in receipts.values()
            for path, names in receipt.facts.get("headers", {}).items()
            for ours, theirs in names.items()
        ],
        "settings": [
            (
                key,
                json.dumps(value, ensure_ascii=False),
                "study_file" if key in stamp.details["given"] else "default",
            )
            for key, value in flatten(stamp.settings)
        ],
        "step_settings": [(task, key) for task, each in stamps.items() for key, _ in flatten(each.settings)],
        "column_edges": list(_column_edges(set(stamp.reads))),
        "versions": [("renalflow", version("renalflow")), *stamp.versions.items()],
    }
