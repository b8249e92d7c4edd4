"""A step whose inputs came out unchanged does not run: it takes up the results that it had.

A job notes in its receipt a hash of each thing that it takes from an earlier task. With the same settings, code and
hashes it would do the same again. Snakemake deletes a job's tables before it starts, so they are first given a second
name, which costs no copy.
"""

import os
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from renalflow.audit.stamps import WITHDRAWN, Receipt, Stamp, load_receipt, load_stamp, table_file
from renalflow.hashes import hash_file, hash_value

TABLE, TASK, RECEIPT_OF = "table", "task", "receipt"
"""What a job can take from an earlier task: one table; all that the task wrote and reported; or its whole receipt."""

_EARLIER = ".scratch.earlier"


def hash_of_input(folder: Path, stamp: Stamp, used: str) -> str | None:
    """`used` is one of the three kinds and, after a space, the name of the table or task."""
    kind, _, name = used.partition(" ")
    writer = folder.parent / (stamp.reads[name] if kind == TABLE else name)
    if (receipt := load_receipt(writer)) is None:
        return None
    if kind == RECEIPT_OF:
        return hash_value([receipt.stamp.digest, receipt.outputs, receipt.facts, receipt.warnings])
    if kind == TASK:
        return hash_value([receipt.stamp.software, receipt.outputs, receipt.facts])
    if name.startswith("inputs."):  # a large one is in several files
        return hash_value(receipt.outputs)
    file = table_file(writer, name).name
    return hash_value([digest for path, digest in receipt.outputs.items() if path.endswith(f"/{file}")])


def only_follows(stamp: Stamp, receipt: Receipt | None) -> bool:
    """Whether the task is stale for no reason but that earlier tasks are."""
    if receipt is None or not receipt.used:
        return False
    old = receipt.stamp
    same_tasks = list(old.after) == list(stamp.after)
    return same_tasks and old.after != stamp.after and replace(old, after=stamp.after).digest == stamp.digest


def set_aside(folder: Path) -> None:
    (folder / _EARLIER).mkdir(exist_ok=True)
    for path in folder.glob("*.parquet"):
        with suppress(OSError):  # where there are no hard links, the step runs again
            os.link(path, folder / _EARLIER / path.name)


def forget(folder: Path) -> None:
    shutil.rmtree(folder / _EARLIER, ignore_errors=True)


def reuse(folder: Path) -> bool:
    """Give the task its earlier results and a new receipt, if they still hold."""
    stamp, old, results = load_stamp(folder), load_receipt(folder, WITHDRAWN), folder.parents[1]
    try:
        if old is None or not (folder / _EARLIER).is_dir() or not only_follows(stamp, old):
            return False
        if any(digest is None or hash_of_input(folder, stamp, used) != digest for used, digest in old.used.items()):
            return False
        for path in list((folder / _EARLIER).iterdir()):
            path.replace(folder / path.name)
        if any(not (results / n).is_file() or hash_file(results / n) != digest for n, digest in old.outputs.items()):
            return False
        replace(old, stamp=stamp, reused=True).save(folder)
        return True
    finally:
        forget(folder)
