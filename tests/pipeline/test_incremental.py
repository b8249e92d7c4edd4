"""After any sequence of edits, an incremental build equals a clean one.

Longer sequences: python -m tests.pipeline.test_incremental ROUNDS [SEED]
"""

import copy
import random
import shutil
import sys
import textwrap
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import yaml

from renalflow import sql
from renalflow.problems import InputError
from renalflow.simulation.write import write_registry
from tests.harness import Project, read_csv, slow
from tests.pipeline.conftest import STUDY, TABLES

pytestmark = slow


class Editor:
    """Random edits to a project. `cells` gives values to try by table and column, and `settings` by dotted key."""

    def __init__(self, project, study, cells, settings, sections, globbed, further_rows):
        self.project, self.study, self.cells, self.settings = project, study, cells, settings
        self.sections = {name: study[name] for name in sections}
        self.globbed, self.further_rows, self.history = globbed, further_rows, []
        study["inputs"][globbed] = f"raw/{globbed}*.csv"

    def cell(self, chance):
        (table, column), values = chance.choice(list(self.cells.items()))
        rows = read_csv(self.project.folder / f"raw/{table}.csv")
        row = chance.choice(rows)
        row[column] = chance.choice([value for value in map(str, values) if value != row[column]])
        self.project.write(f"raw/{table}.csv", rows)

    def file(self, chance):
        name = f"raw/{self.globbed}_more.csv"
        if (self.project.folder / name).exists():
            (self.project.folder / name).unlink()
        else:
            self.project.write(name, self.further_rows)

    def setting(self, chance):
        key, values = chance.choice(list(self.settings.items()))
        section, _, name = key.rpartition(".")
        home = self.study[section] if section else self.study
        home[name] = chance.choice([value for value in values if value != home.get(name)])

    def section(self, chance):
        name = chance.choice(list(self.sections))
        if self.study.pop(name, None) is None:
            self.study[name] = self.sections[name]

    def undo(self, chance):
        self.study, files = copy.deepcopy(chance.choice(self.history))
        shutil.rmtree(self.project.folder / "raw")
        for name, content in files.items():
            self.project.write(name, content)

    def builds(self, seed, rounds):
        """Each round makes every kind of edit in a random order, builds twice, and yields the second build."""
        chance = random.Random(seed)
        self.build()
        for _ in range(rounds):
            edits = chance.sample([self.cell, self.file, self.setting, self.section, self.undo], 5)
            pause = chance.randrange(1, len(edits))
            for some in (edits[:pause], edits[pause:]):
                for edit in some:
                    edit(chance)
                outcome = self.build()
            yield outcome

    def build(self):
        files = {f"raw/{path.name}": path.read_bytes() for path in (self.project.folder / "raw").iterdir()}
        self.history.append((copy.deepcopy(self.study), files))
        self.project.set_up(self.study)
        return outcome_of(self.project)


def outcome_of(project):
    """Every table and the names of the files written; or the refusal."""
    try:
        built = project.build()
    except InputError as error:
        return str(error)
    return built.contents, {path.relative_to(project.folder) for path in project.paths.intermediate.rglob("*")}


def aggregates(project):
    project.set_up(textwrap.dedent(STUDY), **TABLES)
    return Editor(
        project,
        yaml.safe_load(project.paths.study_file.read_text()),
        cells={("counts", "cases"): range(50), ("unit_costs", "amount"): [10, 900], ("survival_times", "time"): [2, 5]},
        settings={"economics.discount_rate": [0, 0.05], "confidence": [0.9, 0.99], "death_rates.ages": [[0, 50], [0]]},
        sections=["rates", "remaining_life"],
        globbed="counts",
        further_rows="measure,age,sex,cases,population\ngraft,0-59,male,2,40000\ngraft,60+,male,1,10000\n",
    )


def registry(project):
    files = write_registry(project.folder / "raw", 120, 1, tables=["patients", "treatments", "transplants"])
    study = {
        "inputs": {path.stem: f"raw/{path.name}" for path in files},
        "period": {"first_year": 1994, "last_year": 1996},
        "max_rejected": 0.2,
        "registry": {},
        "death_rates": {"by": ["sex"], "model": "none"},
    }
    return Editor(
        project,
        study,
        cells={
            ("patients", "death_date"): ["", "1996-06-30", "never"],
            ("treatments", "modality"): ["peritoneal", "hemodialysis", "recovered"],
        },
        settings={"registry.entry_day": [1, 91], "period.first_year": [1993, 1995], "confidence": [0.9, 0.99]},
        sections=["death_rates"],
        globbed="patients",
        further_rows="patient_id,birth_date,first_service_date,sex,region\nNEW1,1950-01-01,1995-02-03,male,north\n",
    )


def compare(make, folder, seed, rounds):
    """Clean builds have two threads and little memory, and the others one thread. Returns how many were built."""
    editor, clean, built = make(Project(folder / "edited")), Project(folder / "clean"), 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(sql.THREADS_VARIABLE, "1")
        for incremental in editor.builds(seed, rounds):
            shutil.copytree(editor.project.folder, clean.folder, ignore=shutil.ignore_patterns("results"))
            with pytest.MonkeyPatch.context() as other:
                other.setenv(sql.THREADS_VARIABLE, "2")
                other.setenv(sql.MEMORY_VARIABLE, "900")
                assert incremental == outcome_of(clean)
            shutil.rmtree(clean.folder)
            built += not isinstance(incremental, str)
    return built


@pytest.mark.parametrize("make", [aggregates, registry])
def test_an_incremental_build_equals_a_clean_one_whatever_their_threads(make, tmp_path):
    assert compare(make, tmp_path, seed=3, rounds=1) == 1


if __name__ == "__main__":
    rounds, seed = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 1
    for make in (aggregates, registry):
        with TemporaryDirectory() as folder:
            built = compare(make, Path(folder), seed, rounds)
        print(f"{make.__name__}: {rounds} rounds equal a clean build; {rounds - built} of them as refusals", flush=True)
