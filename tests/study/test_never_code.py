"""A study file is data. Each text here would leave a file behind if it were run."""

import pytest

TIMES = [{"time": 1 + n % 7, "event": int(n % 3 > 0), "age": 30 + n} for n in range(40)]


@pytest.mark.parametrize(
    "formula",
    ["open('ran', 'w')", "I(age + len(open('ran', 'w').name))", "C(age, open('ran', 'w'))", "{open('ran', 'w')}"],
)
@pytest.mark.parametrize(("section", "key"), [("death_rates", "model"), ("survival", "covariates")])
def test_a_formula_is_not_run(project, monkeypatch, section, key, formula):
    monkeypatch.chdir(project.folder)
    message = project.refusal({section: {key: formula}}, survival_times=TIMES)
    assert f"line 2, {section}.{key}: " in message
    assert not (project.folder / "ran").exists()


def test_a_yaml_tag_is_not_run(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    assert "line 1, title: " in project.refusal("title: !!python/object/apply:builtins.open [ran, w]")
    assert not (project.folder / "ran").exists()


def test_text_is_stored_as_it_is(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    text = "'; COPY (SELECT 1) TO 'ran'; -- $(touch ran) {per}"
    built = project.build(
        {"title": text, "rates": {}, "inputs": {"counts": {"where": {"unit": text}}}},
        counts=[{"age": "0+", "cases": n, "population": 100, "unit": unit} for n, unit in [(1, text), (2, "other")]],
    )
    assert built.one("lineage.about", key="title")["value"] == text
    assert built.one("rates")["cases"] == 1
    assert not (project.folder / "ran").exists()
