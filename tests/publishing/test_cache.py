"""What a publishing step keeps for its next run never changes what it publishes."""

from renalflow.pipeline.steps import PUBLISHING
from renalflow.publish.cache import Cache
from tests.harness import Project, slow

STUDY = {"rates": {"by": [[], ["sex"], ["age"]], "per": 1000}}
COUNTS = "age,sex,cases,population\n0-59,f,{},900\n0-59,m,40,800\n60+,f,50,300\n60+,m,{},200\n"


def test_it_is_made_again_for_other_input_other_software_or_a_damaged_file(tmp_path):
    assert Cache(tmp_path, "one")("a", lambda: 1) == 1
    (path,) = tmp_path.iterdir()
    assert Cache(tmp_path, "one")("a", lambda: 2) == 1
    assert Cache(tmp_path, "one")("b", lambda: 3) == 3
    assert Cache(tmp_path, "two")("a", lambda: 4) == 4
    path.write_text(path.read_text().replace('"made": 1', '"made": 7'))
    cache = Cache(tmp_path, "one")
    assert cache("a", lambda: 5) == 5
    cache.forget_the_rest()
    assert list(tmp_path.iterdir()) == [path]


@slow
def test_the_hidden_cells_are_found_again_only_when_a_count_changes(tmp_path):
    def published(project, study, *cases):
        project.build(study, counts=COUNTS.format(*cases))
        cache = [path.name for path in project.paths.intermediate.glob("control_disclosure/cache/*")]
        return cache, (project.paths.publish / "csv/rates.csv").read_text()

    edited, clean = (Project(tmp_path / name, publishing=[PUBLISHING["csv"][0]]) for name in ("edited", "clean"))
    first = published(edited, STUDY, 3, 60)
    assert published(edited, STUDY | {"title": "Renamed"}, 3, 60) == first
    cache, rates = published(edited, STUDY, 30, 6)
    assert len(cache) == 1
    assert cache != first[0]
    assert rates == published(clean, STUDY, 30, 6)[1]
