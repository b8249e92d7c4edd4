import pytest

from renalflow.analyses.rates.rate_segments import rate_segments


def test_each_measure_and_group_has_its_own_segments_or_a_reason(project):
    series = {
        ("starts", "north"): [round(1e5 * 1.1 ** -abs(year - 4)) for year in range(10)],
        ("starts", "south"): [3, 0, *[5] * 8],
        ("stops", "north"): [1000, 1100, 1210, 1331],
    }
    counts = [
        {"measure": measure, "segment": place, "year": 2000 + at, "age": "0+", "cases": n, "population": 10**7}
        for (measure, place), cases in series.items()
        for at, n in enumerate(cases)
    ]
    study = {"rates": {"by": [["year", "segment"], []], "adjust": [], "joinpoints": 1}}
    rising, falling, with_zero, short = project.build(study, counts=counts).rows("rate_segments")
    assert [(row["first_year"], row["last_year"]) for row in (rising, falling)] == [(2000, 2004), (2004, 2009)]
    changes = [row["annual_percent_change"] for row in (rising, falling, short)]
    assert changes == pytest.approx([10, -100 / 11, 10], abs=1e-3)
    assert (with_zero["annual_percent_change"], with_zero["segment"]) == (None, "south")
    assert "rate is 0" in with_zero["note"]
    assert short["note"] == "too few years to look for a joinpoint"


def test_years_that_late_reports_leave_short_make_no_turn():
    rates = [
        {
            "measure": "incidence",
            "year": year,
            "rate": 90 if year > 2008 else 100,
            "se": 0.1,
            "preliminary": year > 2008,
        }
        for year in range(2000, 2011)
    ]
    rates[3]["rate"] = None
    (row,) = rate_segments(rates, 1, 0.95)
    assert (row["last_year"], row["annual_percent_change"]) == (2008, pytest.approx(0, abs=1e-9))
    assert row["note"] == "leaves out 2009, 2010 as preliminary; no rate for 2003"


def test_joinpoints_need_rates_by_year(project):
    counts = "age,cases,population\n0+,1,10\n"
    assert "Add [year] to rates.by" in project.refusal({"rates": {"adjust": [], "joinpoints": 1}}, counts=counts)
