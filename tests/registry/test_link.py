"""From patient rows to costs per DALY, with only disability weights typed in."""

import pytest

from renalflow.simulation.write import write_registry

COHORTS = {"dialysis": "dialysis_from_day_1", "living_donor": "living_donor", "deceased_donor": "deceased_donor"}


def test_each_treatment_takes_its_figures_from_the_registry(project):
    tables = ("patients", "treatments", "transplants", "claims", "life_table")
    files = write_registry(project.folder / "raw", 2000, 1, faults=False, tables=tables)
    study = {
        "period": {"first_year": 1987, "last_year": 1996},
        "survival": {"by": [["age"]], "ages": [0, 45]},
        "payments": {"by": [[]]},
        "economics": {"ages": [0, 45], "treatments": {name: {"disability_weight": 0.2} for name in COHORTS}},
    }
    built = project.build(study, **{file.stem: file for file in files})
    for treatment, cohort in COHORTS.items():
        bands = built.rows("cohorts", treatment=treatment)
        counted = built.rows("counts", measure=treatment, year=1996)
        assert sum(band["patients"] for band in bands) == sum(row["cases"] for row in counted) > 0
        yearly = {row["when"]: row["amount"] for row in built.rows("unit_costs", treatment=treatment)}
        durations = [row["years"] for row in built.rows("durations", cohort=cohort)]
        for band in bands:
            assert (band["cohort"], band["duration_from"]) == (cohort, "pooled")
            assert min(durations) <= band["duration"] <= max(durations)
            costs = built.one("costs", treatment=treatment, age=band["age"])
            for when in ("first_year", "later_years"):
                assert costs[when] == yearly.get(when, yearly.get("every_year"))
        cost, averted = (
            built.one(table, treatment=treatment, age=None)[column]
            for table, column in (("costs", "total"), ("dalys", "averted"))
        )
        assert min(cost, averted) > 0
        assert built.one("cost_effectiveness", treatment=treatment, age=None)["ratio"] == pytest.approx(cost / averted)
