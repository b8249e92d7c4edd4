"""Small projects with their right answers, each standing for a kind of fault. All their patients are invented.

In a case's expect.yaml, `values` are queries on the results, each with `is` (and `within`, a relative tolerance) or
`between`. `says` are patterns that the warnings must contain. `refuses` are patterns of the message with which the
build must stop; with `or_refuses` such a refusal is right too. make.py writes the files that are large or binary,
and check.py checks the published files.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest
import yaml

from renalflow.problems import InputError
from tests.harness import PUBLISHING_STEPS, Project, skip_unless_slow

CASES = sorted(path.parent for path in Path(__file__).parent.rglob("expect.yaml"))


def unsaid(patterns, text):
    return [pattern for pattern in patterns if not re.search(pattern, " ".join(text.split()), re.IGNORECASE)]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.parent.name}/{case.name}")
def test_the_case_has_its_right_answer(case, tmp_path):
    if case.parent.name in ("annual-report", "publishing"):
        skip_unless_slow()
    expect = yaml.safe_load((case / "expect.yaml").read_text(encoding="utf-8"))
    publishing = PUBLISHING_STEPS if (case / "check.py").exists() else ()
    project = Project(shutil.copytree(case, tmp_path / "project"), "case", publishing)
    if (case / "make.py").exists():
        subprocess.run([sys.executable, "make.py", case], cwd=project.folder, check=True)
    refusal = None
    try:
        built = project.build()
    except InputError as error:
        refusal = str(error)
    if refusal or "refuses" in expect:
        patterns = expect.get("refuses") or expect.get("or_refuses")
        assert patterns, refusal
        assert unsaid(patterns, refusal or "") == [], refusal
        return
    assert unsaid(expect.get("says", []), built.warnings) == [], built.warnings
    if publishing:
        checked = subprocess.run([sys.executable, "check.py"], cwd=project.folder, capture_output=True, text=True)
        assert checked.returncode == 0, checked.stderr
    with duckdb.connect(project.paths.database, read_only=True) as database:
        for want in expect.get("values", []):
            ((got,),) = database.execute(want["sql"]).fetchmany(1)
            if "between" in want:
                assert want["between"][0] <= got <= want["between"][1], want["sql"]
            elif isinstance(want["is"], bool | str | None):
                assert got == want["is"], want["sql"]
            else:
                assert got == pytest.approx(want["is"], rel=float(want.get("within", 1e-9)), abs=1e-12), want["sql"]
