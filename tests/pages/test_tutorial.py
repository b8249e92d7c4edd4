"""The tutorial's commands, in order, and then the examples of docs/results.md on what they built."""

import io
import os
import re
import shlex
import shutil
import subprocess
from contextlib import chdir, contextmanager, redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pytest

from renalflow.cli.app import main
from renalflow.project import WORKFLOW
from tests.harness import PUBLISHING_STEPS, Project
from tests.pages import japan
from tests.pages.markdown import assert_printed, blocks, transcript

YEARS = [2018, 2019, 2020, 2021, 2022]


def read(name):
    return (WORKFLOW / name).read_text(encoding="utf-8")


def examples(language):
    return [text for kind, text in blocks(read("docs/results.md")) if kind == language]


def printed_by(command):
    program, *arguments = shlex.split(command)
    assert program == "renalflow"
    with redirect_stdout(io.StringIO()) as printed, pytest.raises(SystemExit) as ended:
        main(arguments)
    assert not ended.value.code, printed.getvalue()
    return printed.getvalue()


@contextmanager
def in_this_process(folder, studies, *_):
    """In place of Snakemake, which would start a Python for each step."""
    for study in studies:
        Project(folder, study, PUBLISHING_STEPS).build()
    yield SimpleNamespace(wait=lambda seconds: 0, returncode=0)


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The project folder at the tutorial's end, and for each command the output shown and the output printed."""
    folder = shutil.copytree(WORKFLOW / "docs/tutorial", tmp_path_factory.mktemp("tutorial") / "my files")
    study, outputs = Path("config/study.yaml"), []
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setattr("renalflow.cli.run.snakemake", in_this_process)
        for language, text in blocks(read("docs/tutorial.md")):
            if language == "yaml":
                study.write_text(text, encoding="utf-8")
            elif language == "diff":
                old, new = (line[1:] for line in text.splitlines())
                study.write_text(study.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
            for command, shown in transcript(text):
                if command.startswith("cd "):
                    os.chdir(command.removeprefix("cd "))
                else:
                    outputs.append((command, shown, printed_by(command)))
        return SimpleNamespace(folder=Path.cwd(), outputs=outputs)


@pytest.fixture
def incidence(followed, monkeypatch):
    """The cases of each year, counted from the raw file. The working folder is then the project's."""
    monkeypatch.chdir(followed.folder)
    rows = [
        line.split(";") for line in set(read("docs/tutorial/extract.csv").splitlines()[3:]) if ";31/02/" not in line
    ]
    return [sum(start.endswith(str(year)) for _, _, _, start, _ in rows) for year in YEARS]


def test_the_tutorial_shows_what_its_commands_print(followed):
    assert {command.split()[1] for command, _, _ in followed.outputs} >= {"init", "check", "run", "explain", "diff"}
    for _, shown, printed in followed.outputs:
        assert_printed(shown, printed)
    assert "A simulated kidney registry" in (followed.folder / "results/study/publish/report.html").read_text("utf-8")


def test_the_sql_examples(incidence):
    with duckdb.connect("results/study/results.duckdb", read_only=True) as database:
        rates, comments = (database.sql(query).fetchall() for query in examples("sql"))
    assert [row[:2] for row in rates] == list(zip(YEARS, incidence, strict=True))
    assert "per 1,000,000 people" in dict(comments)["rate"]


@pytest.mark.parametrize("example", examples("python"), ids=["database", "csv"])
def test_the_python_examples(example, incidence):
    exec(example, names := {})
    assert list(names["rates"].cases) == incidence


@pytest.mark.parametrize("example", examples("r"), ids=["csv", "database"])
def test_the_r_examples(example, incidence):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    for package in re.findall(r"library\((\w+)\)", example):
        if subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True, check=False).returncode:
            pytest.skip(f"R's package {package} is not installed")
    Path("example.R").write_text(example + "cat(rates$cases)\n", encoding="utf-8")
    done = subprocess.run(["Rscript", "example.R"], capture_output=True, text=True, check=False)
    assert done.stdout.split() == list(map(str, incidence)), done.stderr


def test_the_readme_shows_what_japan_gives(tmp_path, monkeypatch):
    built, readme = japan.build(tmp_path), read("README.md")
    monkeypatch.chdir(tmp_path)
    ((command, shown),) = [each for _, text in blocks(readme) for each in transcript(text)]
    assert_printed(shown, printed_by(command))
    for treatment in ("dialysis", "living_donor", "deceased_donor"):
        assert f" {built.one('cost_effectiveness', treatment=treatment, age=None)['ratio']:,.0f} " in readme
