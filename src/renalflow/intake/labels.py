"""One spelling for each label of a table, across all its files."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import compress
from pathlib import Path

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake.codes import MOST_SPELLINGS
from renalflow.intake.label_counts import label_counts, read_cell_label
from renalflow.intake.stored import Bulk
from renalflow.names import AGE_PARTS, SOURCE, UNKNOWN, WIDE_HEADER
from renalflow.problems import caution, listed


def _uses(connection: sql.Connection, rows: str, column: str) -> dict[str, int]:
    """Nothing for a column of names or free text, which can be no stratum."""
    found = connection.execute(
        f"SELECT {sql.name(column)}, count(*) FROM {rows} GROUP BY 1 LIMIT {MOST_SPELLINGS + 1}"
    ).fetchall()
    return dict(found) if len(found) <= MOST_SPELLINGS else {}


def _usual(uses: Counter[str], table: InputTable, column: str) -> dict[str, str]:
    """Of labels that differ only in case or a final full stop, the most used serves for all."""
    alike: dict[str, list[str]] = defaultdict(list)
    for label in sorted(uses, key=lambda label: (uses[label], label), reverse=True):
        alike[re.sub(r"(?<=[^\W\d])\.$", "", label.lower())].append(label)
    if variants := sorted(labels for labels in alike.values() if len(labels) > 1):
        shown = "" if table.confidential else f": {listed(' and '.join(labels) for labels in variants)}"
        what = "case" + (" or a full stop" if any(len(set(map(str.lower, labels))) > 1 for labels in variants) else "")
        name = next((field.name for field in table.fields if field.as_written == column), column)
        caution(f"{table.name}, {name}: labels that differ only in {what} are taken to be the same{shown}.")
    return {label: labels[0] for labels in variants for label in labels[1:]}


def settle_labels(
    connection: sql.Connection, table: InputTable, columns: list[str], bulks: list[Bulk], folder: Path
) -> list[Bulk]:
    """Respell `staged`, and return the bulks with their respellings. A label that one of the files lacks is unknown."""
    bulks = [replace(bulk, relabelled={}, unknown=[]) for bulk in bulks]
    labels = [name for name in columns if table.field(name).kind in ("label", "age")]
    labels = [name for name in labels if name not in (*SOURCE, *AGE_PARTS, WIDE_HEADER)]
    if labels:
        blanks = ", ".join(f"bool_or({sql.name(name)} IS NULL)" for name in labels)
        lacking = compress(map(sql.name, labels), connection.execute(f"SELECT {blanks} FROM staged").fetchall()[0])
        if filled := ", ".join(f"{column} = coalesce({column}, '{UNKNOWN}')" for column in lacking):
            connection.execute(f"UPDATE staged SET {filled}")
    staged = label_counts(connection, "staged", {name: sql.name(name) for name in labels})
    for name in labels:
        column, uses, readings = sql.name(name), Counter(staged[name]), []
        for bulk in bulks:
            written = (
                _uses(connection, f"({replace(bulk, relabelled={}).rows(folder)})", name)
                if name in bulk.columns
                else {}
            )
            readings.append({text: read_cell_label(text, name) for text in sorted(written)})
            for text, number in written.items():
                uses[readings[-1][text]] += number
        if usual := _usual(uses, table, name):
            sql.create(connection, "usual", ("-old", "-new"), usual.items())
            connection.execute(
                f'UPDATE staged SET {column} = usual."-new" FROM usual WHERE staged.{column} = usual."-old"'
            )
        for bulk, reading in zip(bulks, readings, strict=True):
            bulk.relabelled[name] = {
                text: final for text, label in reading.items() if (final := usual.get(label, label)) != text
            }
            if name not in bulk.columns:
                bulk.unknown.append(name)
    return bulks
