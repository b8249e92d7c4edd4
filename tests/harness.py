"""Project folders for tests, built in this process by the pipeline's own plans and scripts."""

import csv
import io
import os
import runpy
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
import yaml

from renalflow.audit.code import script_of
from renalflow.audit.key import Key
from renalflow.pipeline.job import Job
from renalflow.pipeline.plan import Plan
from renalflow.pipeline.reuse import reuse
from renalflow.pipeline.steps import CONTROL_DISCLOSURE, PUBLISHING, REPLACE_PUBLISHED
from renalflow.problems import InputError
from renalflow.project import WORKFLOW, StudyPaths
from renalflow.results import Results
from renalflow.study.load import locate

PUBLISHING_STEPS = {CONTROL_DISCLOSURE, REPLACE_PUBLISHED, *(step for step, _ in PUBLISHING.values())}

_SLOW_WANTED = bool(os.environ.get("RENALFLOW_SLOW_TESTS"))
_TOO_SLOW = "RENALFLOW_SLOW_TESTS is not set, and this test is a long one"
slow = pytest.mark.skipif(not _SLOW_WANTED, reason=_TOO_SLOW)


def skip_unless_slow():
    """As the mark `slow`, for code that the pages' generator calls too."""
    if not _SLOW_WANTED:
        pytest.skip(_TOO_SLOW)


def reference_file(name):
    """A file under RENALFLOW_REFERENCE_DATA, such as "reference/kidtran.csv". Without it the test is skipped."""
    folder = os.environ.get("RENALFLOW_REFERENCE_DATA")
    if not folder:
        pytest.skip("RENALFLOW_REFERENCE_DATA is not set, so the outside reference files are not at hand")
    return (WORKFLOW / folder / name).resolve()


def read_csv(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


class Built:
    """A study's database, read whole, and the tasks that the build ran."""

    def __init__(self, paths, ran):
        self.paths, self.ran = paths, ran
        with Results(paths) as results:
            self.tables = {name: results.rows(name) for name in results.tables}

    def rows(self, table, /, **where):
        return self.tables[table].where(**where).records

    def one(self, table, /, **where):
        found = self.rows(table, **where)
        assert len(found) == 1, f"{len(found)} rows of {table} have {where}"
        return found[0]

    @property
    def warnings(self):
        return "\n".join(row["message"] for row in self.rows("warnings"))

    @property
    def results(self):
        """Every table but the lineage, for comparing two builds."""
        return {name: rows.records for name, rows in self.tables.items() if not name.startswith("lineage.")}

    @property
    def contents(self):
        """Every table, with the order of its columns and rows."""
        return {name: [list(row.items()) for row in rows.records] for name, rows in self.tables.items()}


class Project:
    """Publishing takes seconds, so its steps are passed over unless they are in `publishing`."""

    key = b"the same in every test, so that two projects can be compared"

    def __init__(self, folder, name="study", publishing=()):
        self.publishing = {CONTROL_DISCLOSURE, REPLACE_PUBLISHED, *publishing} if publishing else set()
        self.folder = Path(folder)
        self.paths = StudyPaths(self.folder, name)

    @classmethod
    def bundled(cls, folder, name):
        project = cls(folder, name)
        project.write(f"config/{name}.yaml", (WORKFLOW / "config" / f"{name}.yaml").read_bytes())
        if (WORKFLOW / "raw" / name).is_dir():
            shutil.copytree(WORKFLOW / "raw" / name, project.folder / "raw" / name)
        return project

    def write(self, name, content):
        """Write bytes, indented text, or a list of dicts as CSV."""
        if isinstance(content, list):
            text = io.StringIO()
            writer = csv.DictWriter(
                text, list(dict.fromkeys(key for row in content for key in row)), lineterminator="\n"
            )
            writer.writeheader()
            writer.writerows(content)
            content = text.getvalue().encode()
        elif isinstance(content, str):
            content = textwrap.dedent(content).lstrip("\n").encode()
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return path

    def edit(self, name, old, new):
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        (self.folder / name).write_text(text.replace(old, new, 1), encoding="utf-8")

    def set_up(self, study, **tables):
        """Write the study file, from YAML or a dict. Each table is a Path to use, or content for raw/<table>.csv."""
        if tables:
            study = dict(study) if isinstance(study, dict) else yaml.safe_load(textwrap.dedent(study)) or {}
            inputs = study["inputs"] = dict(study.get("inputs", {}))
            for table, content in tables.items():
                path = str(content) if isinstance(content, Path) else f"raw/{table}.csv"
                if not isinstance(content, Path):
                    self.write(path, content)
                inputs[table] = {"path": path, **inputs.get(table, {})}
        text = yaml.safe_dump(study, sort_keys=False) if isinstance(study, dict) else study
        self.write(f"config/{self.paths.name}.yaml", text)

    def build(self, study=None, /, **tables):
        """Run the stale steps, as Snakemake would. A user's fault is raised as the InputError that they would see."""
        if study is not None:
            self.set_up(study, **tables)
        plan = Plan(self.paths)
        if self.key and plan.key.secret and not Key.of(self.folder).secret:
            Key(self.key).save(self.folder)
            plan = Plan(self.paths)
        plan.prepare()
        ran = []
        for task in plan.stale:
            if reuse(task.folder):
                continue
            passed_over = task.name in PUBLISHING_STEPS - self.publishing
            idle = passed_over and task.name != REPLACE_PUBLISHED  # which still withdraws outdated files
            step = (lambda job: None) if idle else runpy.run_path(str(script_of(task.stamp.step)))[task.stamp.step]
            ran += [] if passed_over else [task.name]
            try:
                Job(task.folder).perform(step)
            except InputError as error:
                raise InputError(locate(error, self.paths)) from None
        return Built(self.paths, ran)

    def refusal(self, study=None, /, **tables):
        """The message with which the build is refused."""
        with pytest.raises(InputError) as caught:
            self.build(study, **tables)
        return str(caught.value)

    def command(self, *arguments, **options):
        """Run the real command line in this folder."""
        command = [sys.executable, "-m", "renalflow", *map(str, arguments)]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False, **options)
