"""Printing result cells, each named as `explain` takes it."""

import csv
import sys
from collections.abc import Iterable, Sequence

import oslex

from renalflow.intake.rejects import inert
from renalflow.rows import Record


def address(keys: Record) -> str:
    return oslex.join([f"{key}={value}" for key, value in keys.items()])


def print_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
