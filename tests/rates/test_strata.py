"""Users' names and labels stay text in every analysis."""

import pytest

LABELS = ["<script>", "=1+1", "O'Neill"]


@pytest.mark.parametrize("names", [["order", 'a"b'], ["label", "start", "Health Board"]])
def test_awkward_strata_go_through_every_step(project, names):
    def table(*rows):
        return [dict.fromkeys(names, label) | row for label in LABELS for row in rows]

    study = {
        "rates": {"by": [names], "standard": "study", "per": 100, "ratios": {names[1]: "O'Neill"}, "indirect": {}},
        "death_rates": {"by": [*names, "age"], "ages": [0, 60], "model": f"C(`{names[1]}`)"},
        "remaining_life": {"by": [[names[1]]]},
        "survival": {"by": [names], "time_unit": "years", "times": [1], "covariates": f"`{names[1]}`"},
    }
    built = project.build(
        study,
        counts=table({"age": "0+", "cases": 5, "population": 100}),
        survival_times=table({"age": 70, "time": 1, "event": 1}, {"age": 70, "time": 3, "event": 0}),
    )
    for name, column, value in [
        ("rates", "rate", 5),
        ("indirect_rates", "ratio", 1),
        ("death_rates", "rate", 250),
        ("remaining_life", "years", 4 * (1 - 2.718281828**-10)),
        ("survival", "survival", 0.5),
    ]:
        assert [(row[names[1]], row[column]) for row in built.rows(name)] == [(x, pytest.approx(value)) for x in LABELS]
    assert any("[O'Neill]" in row["parameter"] for row in built.rows("survival_parameters"))


def test_a_stratum_may_not_take_the_name_of_a_result(project):
    counts = "rate,age,cases,population\na,0+,1,10\n"
    assert "rename it under inputs.counts.columns" in project.refusal({"rates": {"by": ["rate"]}}, counts=counts)
