"""Jobs forked from the warm interpreter."""

import csv
import os
import subprocess
import sys

import pytest

from renalflow.project import BLAS_THREADS, WORKFLOW
from tests.harness import slow

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")

SERVED = """
import os, subprocess, sys
from renalflow.pipeline import ask, warm
warm.start()
os.environ["RENALFLOW_STARTED"] = "1"
command = [sys.executable, "-I", "-S", ask.__file__, *sys.argv[2:]]
sys.exit(subprocess.call(command, start_new_session=sys.argv[1] == "other"))
"""


def asked(folder, script, session="same"):
    """Run a script as a job. It ends by SystemExit, before a receipt would be asked for."""
    log = folder / "results/study/intermediate/task/log.txt"
    log.parent.mkdir(parents=True)
    (log.parent / "stamp.json").write_text('{"step": "", "settings": {}, "files": {}, "code": {}, "versions": {}}')
    (folder / "script.py").write_text(f"import os, sys\nif __name__ == '__main__':\n    {script}\n")
    command = [sys.executable, "-c", SERVED, session, "script.py", log, "1", "100"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)


def test_a_job_starts_with_the_libraries_and_gives_back_its_output_and_status(tmp_path):
    done = asked(tmp_path, "print('pandas' in sys.modules, os.environ['RENALFLOW_MEM_MB']); sys.exit(7)")
    assert (done.returncode, done.stdout) == (7, "True 100\n")


def test_a_process_of_another_session_runs_its_job_itself(tmp_path):
    done = asked(tmp_path, "print('pandas' in sys.modules); sys.exit(7)", "other")
    assert (done.returncode, done.stdout) == (7, "False\n")


def test_a_job_that_is_killed_fails(tmp_path):
    done = asked(tmp_path, "os.kill(os.getpid(), 9)")
    assert done.returncode == 1
    assert "The job was killed" in done.stderr


def test_no_scripts_imports_start_a_thread_which_a_fork_would_lose():
    code = (
        "import glob, os, runpy, pandas\n"
        "for script in glob.glob('scripts/*.py'): runpy.run_path(script)\n"
        "print(len(os.listdir('/proc/self/task')))"
    )
    environment = os.environ | dict.fromkeys(BLAS_THREADS, "1")
    assert subprocess.check_output([sys.executable, "-c", code], cwd=WORKFLOW, env=environment, text=True) == "1\n"


@slow
def test_studies_are_shown_in_turn_and_a_jobs_benchmark_is_its_own(project):
    project.write("raw/counts.csv", "age,cases,population\n0+,30,80000\n")
    for name, files in {"a": "[csv]", "b": "[]"}.items():
        project.write(f"config/{name}.yaml", f"inputs: {{counts: raw/counts.csv}}\nrates:\npublish: {{files: {files}}}")
    said = project.command("run").stdout
    assert said.index("Results: results/b/") < said.index("a: read counts")
    with (project.folder / "results/a/intermediate/build_database/benchmark.tsv").open() as file:
        (row,) = csv.DictReader(file, delimiter="\t")
    assert float(row["max_rss"]) > 50  # the process that asks has about 10 MiB
    assert row["max_vms"] == "NA"
