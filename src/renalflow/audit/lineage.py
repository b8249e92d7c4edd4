"""The schema `lineage` of a study's database: what each table was made from, as plain tables."""

import json
from collections import defaultdict
from collections.abc import Sequence
from importlib.metadata import version

from renalflow import sql
from renalflow.audit.edges import Edge, Edges
from renalflow.audit.key import NO_KEY, Key
from renalflow.audit.stamps import KEY, Receipt, Stamp
from renalflow.audit.withheld import recorded
from renalflow.catalog.tables import DATABASE_FORMAT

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
            "digest": "SHA-256 of all that its results follow from; keyed in a study with confidential files",
        },
    ),
    "step_edges": ("The order of the tasks.", {"task": "The task", "follows": "A task whose results it uses"}),
    "step_tables": (
        "The tables that each task reads and writes.",
        {"task": "The task", "access": "reads or writes", "table_name": "The table"},
    ),
    "files": (
        "The raw files and code that each task depends on.",
        {
            "task": "The task",
            "kind": "raw or code",
            "path": "The file",
            "sha256": "The hash of its content; keyed if it is confidential",
        },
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
    "readings": (
        "How each raw file was read.",
        {
            "input": "The input table",
            "path": "The file",
            "key": "Such as encoding or header_line",
            "value": "Its value",
        },
    ),
    "settings": (
        "Every setting of the study. Values that could be patients' identifiers are given by a keyed fingerprint.",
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
    "table_hashes": (
        "The content of every other table of this file, as it was built.",
        {"table_name": "The table", "row_count": "Its number of rows", "sha256": "The hash of its columns and rows"},
    ),
}

Lineage = dict[str, Sequence[Sequence[object]]]


def _column_edges(
    connection: sql.Connection, tables: dict[str, str], writers: dict[str, str], stamps: dict[str, Stamp], last: Stamp
) -> list[Edge]:
    reads = {
        table: {*stamps[task].reads, *(other for other in writers if writers[other] == task)}
        for table, task in writers.items()
    }
    keys = {table: [key for key, _ in recorded(stamps[task].settings)] for table, task in writers.items()}
    return list(Edges(connection, tables, reads, keys, [key for key, _ in recorded(last.settings)]).all())


def lineage_rows(
    connection: sql.Connection, stamp: Stamp, receipts: dict[str, Receipt], tables: dict[str, str], secret: Key = NO_KEY
) -> Lineage:
    """The rows of each table of LAYOUT but the hashes. `stamp` is the database step's; `tables` gives each as SQL.

    A step's shards have its code, settings and tables, so the step stands for them.
    """
    stamps = {task: receipt.stamp for task, receipt in receipts.items()} | {stamp.step: stamp}
    writers = {table: stamp.reads.get(table, stamp.step) for table in tables}
    readers = defaultdict(list)
    for task, each in stamps.items():
        for path in each.files:
            readers[path].append(task)
    return {
        "about": [
            ("format_version", DATABASE_FORMAT),
            ("study", stamp.details["study"]),
            ("title", stamp.settings["title"]),
            *([(KEY, secret.name)] if secret.name else []),
        ],
        "steps": [(task, each.step, secret.seal(each.digest)) for task, each in stamps.items()],
        "step_edges": [(task, earlier) for task, each in stamps.items() for earlier in each.after if earlier in stamps],
        "step_tables": [
            *((task, "writes", table) for table, task in writers.items()),
            *((task, "reads", table) for task, each in stamps.items() for table in each.reads),
        ],
        "files": [
            (task, kind, path, secret.file_hash(digest, readers[path]))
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
        "readings": [
            (receipt.stamp.details["table"], path, key, value)
            for receipt in receipts.values()
            for path, taken_as in receipt.facts.get("taken_as", {}).items()
            for key, value in taken_as.items()
        ],
        "settings": [
            (
                key,
                json.dumps(value, ensure_ascii=False),
                "study_file" if key in stamp.details["given"] else "default",
            )
            for key, value in recorded(stamp.settings, secret)
        ],
        "step_settings": [(task, key) for task, each in stamps.items() for key, _ in recorded(each.settings)],
        "column_edges": _column_edges(connection, tables, writers, stamps, stamp),
        "versions": [("renalflow", version("renalflow")), *stamp.versions.items()],
    }
