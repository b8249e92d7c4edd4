"""The way in from Python, and its page."""

import subprocess
import sys
from contextlib import chdir

import pytest

import renalflow
from renalflow.cli.init import start_project
from renalflow.problems import StudyWarning
from renalflow.project import WORKFLOW
from tests.harness import Project
from tests.pages.markdown import blocks

COUNTS = "age,cases,population\n0-59,70,1000000\n60+,30,250000\n"


def test_the_pages_example_prints_what_it_shows(tmp_path, capsys):
    (_, example), (_, shown) = blocks((WORKFLOW / "docs/python.md").read_text(encoding="utf-8"))
    start_project(tmp_path, "japan")
    Project(tmp_path, "japan").build()
    with chdir(tmp_path):
        exec(example, {})
    assert capsys.readouterr().out.rstrip().endswith(shown.rstrip())


def test_a_fault_in_the_input_is_raised_with_its_place(project):
    project.set_up({"rates": {}}, counts=COUNTS.replace("70", "many"))
    with pytest.raises(renalflow.InputError, match=r"raw/counts\.csv.*line 2"):
        renalflow.build(project=project.folder)


def test_a_number_leads_to_its_cells(project):
    project.build({"rates": {}}, counts=COUNTS)
    with renalflow.open_study(project.paths.name, project.folder) as study:
        assert all(len(study[table].columns) for table in study.tables)
        assert study["rates"].attrs["units"]["crude_rate"] == "per 1,000,000 people"
        crude = study.explain("rates.crude_rate")
        assert crude.value == pytest.approx(80)
        leaves, waiting = set(), [crude]
        while waiting:
            number = waiting.pop()
            waiting += number.parents
            leaves |= {number.value} if number.kind == "cell" else set()
            assert number._repr_html_().startswith("<pre>")
        assert leaves == {70, 30, 1_000_000, 250_000}
        assert {(2, "cases"), (3, "population")} <= {(cell.line, cell.column) for cell in crude.sources().itertuples()}
        with pytest.raises(renalflow.InputError, match='Did you mean "rates"'):
            study["ratse"]


def test_stale_results_open_with_a_warning(project):
    project.build({"rates": {}}, counts=COUNTS)
    project.edit("raw/counts.csv", "70", "71")
    with pytest.warns(StudyWarning, match="raw/counts.csv"):
        renalflow.open_study(project.paths.name, project.folder).close()


def test_importing_the_package_does_not_import_pandas():
    subprocess.run([sys.executable, "-c", "import sys, renalflow; assert 'pandas' not in sys.modules"], check=True)
