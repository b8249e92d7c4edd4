"""Input past a limit is refused before it takes the machine's memory."""

import json
import os
import subprocess
import sys

from renalflow.project import WORKFLOW

REFUSALS = {
    "columns": "over 2,000 columns",
    "cell": "line 2: a cell is over 400,000 characters",
    "line": "line 1: the line is over 400,000 characters",
    "row of a workbook": "line 2: the row is over 400,000 characters",
    "gzip": "unpacks to over 400 times its size",
    "workbook unpacked": "unpacks to over 1,024 MiB",
    "xlsx span": "spans over 30,000,000 cells",
    "ods span": "spans over 30,000,000 cells",
    "study size": "over 1,000,000 bytes",
    "study nesting": "nested 20 deep",
    "study references": "at most 100,000 values",
    "draws": "uncertainty.draws",
    "years": "period.last_year",
    "horizon": "caseload.horizon_years",
    "rates.by": "4,000,000 cells, and the limit is 2,000,000",
    "death_rates.by": "over 1,000 coefficients",
}


def test_each_limit_is_refused_under_a_memory_cap(tmp_path):
    one_thread = dict.fromkeys(("RENALFLOW_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    command = [sys.executable, "-m", "tests.intake.oversized", tmp_path]
    done = subprocess.run(
        command, cwd=WORKFLOW, env=os.environ | one_thread, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    messages = json.loads(done.stdout)
    assert {name: message for name, message in messages.items() if REFUSALS[name] not in message} == {}
    assert list(messages) == list(REFUSALS)
