import re

import pytest

from renalflow.project import WORKFLOW
from renalflow.study.load import load_study
from tests.pages import rule_graph, study_file
from tests.pages.write import PAGES


@pytest.mark.parametrize("name", ["study-file", "tables", "architecture", "tutorial"])
def test_the_generated_page_is_current(name):
    for path, text in PAGES[name]().items():
        written = (WORKFLOW / path).read_text(encoding="utf-8")
        assert written.splitlines() == text.splitlines(), f"Rewrite it with: ./run docs {name}"


def test_the_rule_graph_has_every_rule():
    text = "".join(path.read_text(encoding="utf-8") for path in WORKFLOW.glob("rules/*.smk"))
    rules = set(re.findall(r"^rule (\w+):", text, re.MULTILINE))
    assert set(rule_graph.parents()) == rules - {"name_result", "refuse_study", "tally_shard"}


def test_every_key_is_explained():
    assert [
        key for _, each in study_file.sections() for key, text in study_file.meanings(each).items() if not text
    ] == []


def test_the_example_study_builds(project):
    project.write("raw/population.csv", "year,sex,age,population\n2020,male,0+,2000\n2020,female,0+,3000\n")
    project.write(
        "raw/nordic_1.csv", "country,year,sex,age,new_patients\nNO,2020,1,0+,4\nNO,2020,2,0+,1\nSE,2020,1,0+,9\n"
    )
    built = project.build(re.search(r"```yaml\n(.*?)```", study_file.page(), re.DOTALL)[1])
    assert load_study(project.paths).title == "Incidence in Norway"
    assert built.one("rates", sex=None)["crude_rate"] == pytest.approx(1e6 * 5 / 5000)
