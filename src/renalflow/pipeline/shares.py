"""Each job's share of the machine. It is in no stamp, and changes no result."""

from collections.abc import Iterable
from pathlib import Path

from renalflow.audit.stamps import Stamp
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.tables import TABLES, written_by
from renalflow.pipeline.steps import BUILD_DATABASE, READ_INPUT
from renalflow.sql import MEMORY_MB

_SMALL_MEMORY_MB = 2000
_THREADS = 4
_LARGE_BYTES = 200 * 10**6
_LARGE_SIMULATION = 200_000
_CONFIDENTIAL_SUMS = ("duration_patients", "duration_covariance")


def _on_patient_rows(stamp: Stamp) -> bool:
    if stamp.step == READ_INPUT:
        return INPUTS[stamp.details["table"]].confidential
    tables = [*stamp.reads, *(table.name for table in written_by(stamp.step))]
    tables = [name for name in tables if name not in _CONFIDENTIAL_SUMS]
    return stamp.step != BUILD_DATABASE and any(
        (TABLES.get(name) or INPUTS[name.removeprefix("inputs.")]).confidential for name in tables
    )


def is_large(stamps: Iterable[Stamp], project: Path) -> bool:
    """Whether a study has rows enough to gain more from threads than from running its jobs side by side."""
    size = 0
    for stamp in stamps:
        if (stamp.settings.get("simulation") or {}).get("patients", 0) >= _LARGE_SIMULATION:
            return True
        size += sum(path.stat().st_size for file in stamp.files if (path := project / file).is_file())
    return size >= _LARGE_BYTES


def threads(stamp: Stamp, large: bool) -> int:
    """The survival steps work mostly in Python, and gain more by running side by side."""
    on_times = stamp.reads.keys() & {"follow_up", "inputs.survival_times"}
    in_duckdb = stamp.step == BUILD_DATABASE or (_on_patient_rows(stamp) and not on_times)
    return _THREADS if large and in_duckdb else 1


def memory_mb(stamp: Stamp) -> int:
    return MEMORY_MB if _on_patient_rows(stamp) else _SMALL_MEMORY_MB
