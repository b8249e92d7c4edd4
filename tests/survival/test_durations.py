"""Durations by the pooled model and by each group's own curve, and what follows from them. All data are simulated."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import chi2

from tests.validation import known_lifetimes as known
from tests.validation import slow_chain as slow

DIALYSIS = (6000, 58, known.GROWING["dialysis_b"][2])
ROWS, LIFETIMES = known.draw("dialysis", DIALYSIS, 10, 1)
SURVIVAL = {"by": [[], ["age"]], "ages": [0, 45, 65], "time_unit": "years"}
ECONOMICS = {"threshold": 50_000, "treatments": {"dialysis": {"disability_weight": 0.2}}}
COSTS = "treatment,when,amount\ndialysis,first_year,90000\ndialysis,later_years,50000\ndialysis,once,4000\n"
FLAT = "age,mx\n0,0.01\n50,0.01\n"


def constant(cohort, rate, patients, followed=8, seed=1, **labels):
    random = np.random.default_rng(seed)
    deaths, ages = random.exponential(1 / rate, patients), random.integers(30, 70, patients)
    return [
        {"cohort": cohort, "age": age, "time": min(death, followed), "event": int(death < followed), **labels}
        for death, age in zip(deaths.round(4), ages, strict=True)
    ]


@pytest.fixture(scope="module")
def pooled(build):
    study = {
        "survival": SURVIVAL,
        "economics": ECONOMICS,
        "pathways": {"transplants": {"graft": {"wait": 0, "death_rate": 0.03, "failure_rate": 0.05, "utility": 0.9}}},
        "uncertainty": {"draws": 400},
        "sensitivity": {"outcomes": ["dalys.averted"], "scenarios": {"halved": {"cohorts.duration": {"times": 0.5}}}},
    }
    study["pathways"]["transplants"]["graft"] |= {"yearly_cost": 10_000, "start_cost": 80_000}
    return build(study, survival_times=ROWS, life_table=known.LIFE_TABLE, unit_costs=COSTS)


def test_it_is_the_default_and_its_limits_hold_the_true_lifetimes(pooled):
    assert len(pooled.rows("durations", basis="pooled")) == 4
    for row in pooled.rows("durations"):
        assert row["lower"] < known.mean_of(LIFETIMES, ROWS, row) < row["upper"] < 1.3 * row["lower"]
        assert row["onset_age"] == pytest.approx(known.mean_of(np.array([each["age"] for each in ROWS]), ROWS, row))
        assert row["years"] < row["general_years"]


def _true_values(band):
    """DALYs averted and cost per patient: the paper's formulas, averaged over the true times of death."""
    own = [row for row in ROWS if band["age_from"] <= row["age"] <= (band["age_to"] or 200)]
    kinds, counts = np.unique([(row["age"], row["sex"] == "male") for row in own], axis=0, return_counts=True)
    ages, times = kinds[:, 0] * 1.0, (known.TIMES[1:] + known.TIMES[:-1]) / 2
    dying = -np.diff(np.exp(-known.hazards(DIALYSIS[2], ages, kinds[:, 1])))
    whole = np.arange(0.0, 111)
    life = np.mean(
        [np.trapezoid(np.exp(-known.hazards(lambda *_: 0, whole, 0 * whole + m)), known.TIMES) for m in (0, 1)], 0
    )

    def worth(years):
        return -np.expm1(-0.03 * years) / 0.03

    lost = 0.2 * worth(times) + worth(np.interp(ages[:, None] + times, whole, life)) / 1.03**times
    averted = worth(np.interp(ages, whole, life)) - (dying * lost).sum(axis=1)
    annuity = (1 - 1.03**-times) / (1 - 1 / 1.03)
    cost = dying @ (90_000 * np.minimum(annuity, 1) + 50_000 * np.maximum(annuity - 1, 0) + 4000)
    return np.average(averted, weights=counts), np.average(cost, weights=counts)


def test_dalys_and_costs_are_discounted_along_the_curve_and_their_limits_hold_the_truth(pooled):
    for band in pooled.rows("cohorts"):
        averted, cost = _true_values(band)
        dalys, costs, ratio = (pooled.one(name, age=band["age"]) for name in ("dalys", "costs", "cost_effectiveness"))
        assert dalys["per_patient_lower"] < averted < dalys["per_patient_upper"]
        assert costs["per_patient_lower"] < cost < costs["per_patient_upper"]
        assert ratio["ratio"] == pytest.approx(cost / averted, rel=0.005)
        assert ratio["lower"] < ratio["ratio"] < ratio["upper"]
        assert costs["discounted_years"] < 0.97 * (1 - 1.03 ** -band["duration"]) / (1 - 1 / 1.03)
    for table, column in (("dalys", "averted"), ("costs", "total")):
        whole = pooled.one(table, age=None)
        assert whole["lower"] < whole[column] < whole["upper"]


def test_pathways_and_the_probabilistic_analysis_use_the_same_model(pooled):
    for band in pooled.rows("cohorts"):
        pathway = pooled.one("pathways", strategy="dialysis_only", age=band["age"])
        assert pathway["years_on_dialysis"] == pytest.approx(band["duration"], rel=0.005)
    drawn, dalys = pooled.one("intervals", analysis="dalys", strategy="dialysis"), pooled.one("dalys", age=None)
    width = dalys["per_patient_upper"] - dalys["per_patient_lower"]
    assert drawn["effect_upper"] - drawn["effect_lower"] == pytest.approx(width, rel=0.2)
    alone = pooled.one("intervals", analysis="pathways", strategy="dialysis_only")
    assert alone["effect_lower"] < 0.99 * alone["effect_upper"]


def test_a_varied_duration_stretches_the_curve(pooled):
    (halved,) = [row for row in pooled.rows("sensitivity") if row["keys"] == "treatment=dialysis"]
    assert 0.4 < halved["result"] / pooled.one("dalys", age=None)["averted"] < 0.65


def test_the_backtest_predicts_from_the_earlier_half_alone(pooled, project):
    rows = pooled.rows("duration_backtest", age=None)
    assert [row["time"] for row in rows] == [5, 6, 7, 8, 9]
    cut = [row | {"time": min(row["time"], 4), "event": row["event"] * (row["time"] <= 4)} for row in ROWS]
    early = project.build({"survival": SURVIVAL}, survival_times=cut, life_table=known.LIFE_TABLE)
    for row in rows[:2]:
        assert row["predicted"] == pytest.approx(early.one("duration_curves", age=None, time=row["time"])["survival"])
        assert row["predicted"] == pytest.approx(row["observed"], abs=0.03)
    assert rows[0]["observed"] == pooled.one("survival", age=None, time=5)["survival"]


def test_a_change_in_the_later_follow_up_is_warned_of(project):
    rows = constant("a", 0.03, 800, followed=4)
    later = iter(constant("a", 0.5, 800, followed=5, seed=2))
    rows = [row if row["event"] else (more := next(later)) | {"time": 4 + more["time"]} for row in rows]
    built = project.build({"survival": {"time_unit": "years"}}, survival_times=rows, life_table=FLAT)
    assert "does not predict the later" in built.warnings


@pytest.mark.parametrize(
    ("study", "basis"),
    [
        ({"survival": {"distributions": ["weibull"]}}, "fitted"),
        ({"survival": {"choose": "aic"}}, "fitted"),
        ({"duration": {"ageing": "floor"}}, "fitted"),
        ({"duration": {"model": "curves"}}, "fitted"),
        ({"sensitivity": {"outcomes": ["durations.years"], "sweeps": {"duration.ageing": ["multiply"]}}}, "fitted"),
        ({"survival": {"distributions": ["weibull"]}, "duration": {"model": "pooled"}}, "pooled"),
    ],
)
def test_a_study_that_names_a_setting_of_the_curves_keeps_them(project, study, basis):
    built = project.build({"survival": {}} | study, survival_times=constant("a", 0.1, 200), life_table=FLAT)
    assert built.one("durations")["basis"] == basis


def test_ages_in_bands_serve_only_on_request_and_the_model_says_what_it_lacks(project):
    rows = [row | {"age": "30-49" if row["age"] < 50 else "50-69"} for row in constant("a", 0.1, 200)]
    assert project.build({"survival": {}}, survival_times=rows, life_table=FLAT).one("durations")["basis"] == "fitted"
    asked = {"survival": {}, "duration": {"model": "pooled"}}
    built = project.build(asked, survival_times=rows, life_table=FLAT)
    assert built.one("durations")["onset_age"] == pytest.approx(np.mean([int(row["age"][:2]) + 10 for row in rows]))
    assert "200 patients as the middle of a band" in built.warnings
    assert "needs the input table life_table" in project.refusal(asked, survival_times=rows)
    assert "needs the patients' ages" in project.refusal(asked, survival_times="time,event\n1,1\n", life_table=FLAT)


def test_patients_of_unknown_age_are_counted_and_a_cohort_without_deaths_has_no_duration(project):
    rows = [*constant("a", 0.1, 200), *constant("a", 0.1, 3, age=""), *constant("b", 1e-9, 30)]
    built = project.build({"survival": SURVIVAL}, survival_times=rows, life_table=FLAT)
    assert "leaves out 3 patients of unknown age" in built.one("durations", cohort="a", age=None)["note"]
    for row in (built.one("durations", age="unknown"), built.one("durations", cohort="b", age=None)):
        assert row["years"] is None
        assert row["note"]


def test_late_entry_and_rounded_times_leave_the_duration_as_it_is(project):
    late = [row | {"cohort": "late", "entry": at % 3} for at, row in enumerate(ROWS) if row["time"] > at % 3]
    built = project.build({"survival": {}}, survival_times=late, life_table=known.LIFE_TABLE)
    lifetimes = [years for at, (row, years) in enumerate(zip(ROWS, LIFETIMES, strict=True)) if row["time"] > at % 3]
    assert built.one("durations")["years"] == pytest.approx(np.mean(lifetimes), rel=0.05)
    alive = slow.kaplan_meier([(0, row["time"], row["event"]) for row in ROWS], 6)
    for rounding, rounded in (("down", math.floor), ("up", math.ceil), ("nearest", round)):
        study = {"survival": {"time_unit": "years", "time_rounding": rounding}}
        whole = [row | {"time": rounded(row["time"])} for row in ROWS]
        built = project.build(study, survival_times=whole, life_table=known.LIFE_TABLE)
        assert built.one("durations")["years"] == pytest.approx(LIFETIMES.mean(), rel=0.05), rounding
        if rounding != "nearest":
            assert built.one("duration_backtest", time=6)["observed"] == pytest.approx(alive, abs=0.01)


def test_a_large_stratum_keeps_its_own_lifetime_and_a_tiny_one_is_shrunk(project):
    rows = [*constant("a", 0.3, 2000, unit="ill"), *constant("a", 0.1, 2000, seed=2, unit="well")]
    rows += constant("a", 1, 2, unit="tiny")
    built = project.build({"survival": {"by": [["unit"]]}}, survival_times=rows, life_table=FLAT)
    years = {row["unit"]: row["years"] for row in built.rows("durations")}
    assert (years["ill"], years["well"]) == pytest.approx((1 / 0.3, 1 / 0.1), rel=0.1)
    assert years["tiny"] > 2 * np.mean([row["time"] for row in rows[-2:]])


def _recipients(with_causes):
    """Deaths at 0.04 a year, whether or not the graft works, and failures at 0.06."""
    patients, failures = constant("living_donor", 0.04, 3000), constant("", 0.06, 3000, seed=2)
    for patient, failure in zip(patients, failures, strict=True):
        first = min(patient, failure, key=lambda row: row["time"])
        outcome = "censored" if not first["event"] else "death" if first is patient else "failure"
        yield patient | {"outcome": "death" if patient["event"] else "censored"} if with_causes else patient
        graft = first | {"cohort": "living_donor_graft", "age": patient["age"]}
        yield graft | {"outcome": outcome} if with_causes else graft


@pytest.mark.parametrize("with_causes", [True, False])
def test_pathways_take_death_and_graft_failure_from_the_model(project, with_causes):
    care = {"utility": 1, "yearly_cost": 1, "start_cost": 0}
    pathways = {"patients": {50: 1}, "years": 8, "dialysis": care, "transplants": {"living_donor": care | {"wait": 0}}}
    dialysis = constant("dialysis", 0.2, 3000, seed=3)
    rows = [*_recipients(with_causes), *(row | {"outcome": "death"} if with_causes else row for row in dialysis)]
    built = project.build({"survival": {}, "pathways": pathways}, survival_times=rows, life_table=FLAT)
    found = built.one("pathways", strategy="living_donor", age=None)
    assert found["years_with_graft"] == pytest.approx(quad(lambda t: math.exp(-0.1 * t), 0, 8)[0], rel=0.03)
    failed = quad(lambda t: 0.06 / (0.2 - 0.1) * (math.exp(-0.1 * t) - math.exp(-0.2 * t)), 0, 8)[0]
    assert found["years_on_dialysis"] == pytest.approx(failed, rel=0.12)
    assert {row["event"] for row in built.rows("duration_terms", cohort="living_donor_graft")} == (
        {"death", "failure"} if with_causes else {"any"}
    )


@pytest.mark.parametrize("model", ["pooled", "curves"])
def test_a_graft_cannot_outlive_its_patient_or_is_said_to(project, model):
    rows = [*constant("kidney", 0.12, 300), *constant("kidney_graft", 0.05, 300)]
    built = project.build({"survival": SURVIVAL, "duration": {"model": model}}, survival_times=rows, life_table=FLAT)
    for graft in built.rows("durations", cohort="kidney_graft"):
        patient = built.one("durations", cohort="kidney", age=graft["age"])
        if model == "pooled":
            assert all(graft[name] <= patient[name] for name in ("years", "lower", "upper"))
        else:
            assert "the graft outlives its patient" in graft["note"]


@pytest.mark.parametrize(("rate", "patients"), [(0.03, 100), (0.06, 200), (0.06, 1000)])
def test_with_no_excess_the_lower_limit_is_still_one_that_the_deaths_allow(project, rate, patients):
    """The deaths rule out a hazard of twice the life table's."""
    tables = {"survival_times": constant("a", rate, patients), "life_table": "age,mx\n0,0.06\n50,0.06\n"}
    row = project.build({"survival": {}}, **tables).one("durations")
    assert 1 / 0.12 < row["lower"] < row["years"] < row["upper"] <= 1 / 0.06


def test_patients_healthier_than_the_life_table_are_warned_of(project):
    tables = {"survival_times": constant("a", 0.03, 1000), "life_table": "age,mx\n0,0.06\n50,0.06\n"}
    built = project.build({"survival": {}}, **tables)
    assert "fewer events than the life table expects" in built.warnings
    assert 0.9 / 0.06 < built.one("durations")["years"] <= 1 / 0.06
    built = project.build({"survival": {"distributions": "exponential"}, "duration": {"ageing": "none"}}, **tables)
    assert "longer than the general population's" in built.one("durations")["note"]


def test_limits_of_an_exponential_curve_are_close_to_the_exact_ones_and_reach_the_costs(project):
    rows = constant("dialysis", 0.15, 300)
    study = {"survival": {"distributions": "exponential"}, "duration": {"ageing": "none"}, "economics": ECONOMICS}
    cohorts = "treatment,age,patients\ndialysis,0-99,10\n"
    built = project.build(study, survival_times=rows, life_table=FLAT, cohorts=cohorts, unit_costs=COSTS)
    events, years = (sum(row[name] for row in rows) for name in ("event", "time"))
    exact = 2 * years / chi2.ppf([0.975, 0.025], 2 * events)
    found, costs = built.one("durations"), built.one("costs", age="0-99")
    assert (found["lower"], found["upper"]) == pytest.approx(exact, rel=0.005)
    paid = 44_000 + 50_000 * (1 - 1.03**-exact) / (1 - 1 / 1.03)
    assert (costs["per_patient_lower"], costs["per_patient_upper"]) == pytest.approx(paid, rel=0.015)
    assert built.one("cohorts")["onset_age"] == pytest.approx(np.mean([row["age"] for row in rows]))


def test_supplied_durations_have_no_limits(project):
    cohorts = "treatment,age,patients,duration\ndialysis,40-49,10,8\n"
    built = project.build({"economics": ECONOMICS}, life_table=FLAT, cohorts=cohorts, unit_costs=COSTS)
    assert {row["lower"] for name in ("dalys", "costs", "cost_effectiveness") for row in built.rows(name)} == {None}


def test_a_curve_of_infinite_area_is_never_used_and_a_distant_one_is_warned_of(project):
    rows, _ = known.draw("a", known.DYING_AWAY["with_time"], 5, 1)
    tables = {"survival_times": rows, "life_table": known.LIFE_TABLE}
    built = project.build({"survival": {"distributions": ["gompertz", "exponential"]}}, **tables)
    levelling, used = built.one("survival_fits", distribution="gompertz"), built.one("durations")
    assert levelling["mean"] is None
    assert levelling["aic"] < built.one("survival_fits", distribution="exponential", chosen=True)["aic"]
    assert used["distribution"] == "exponential"
    assert used["years"] < 0.8 * used["pooled_years"]
    assert "the pooled model would differ by over a fifth" in built.warnings
    alone = project.build({"survival": {"distributions": ["gompertz"]}}, **tables).one("durations")
    assert alone["years"] is None
    assert "infinite" in alone["note"]


def test_a_few_late_deaths_give_no_curve_of_their_own(project):
    rows = [{"time": time, "event": int(time < 1), "age": 30} for time in (0.8, 0.9, 0.92, 0.95, *[1] * 60)]
    found = project.build({"survival": {"choose": "weibull"}}, survival_times=rows, life_table=FLAT).one("durations")
    assert found["years"] is None
    assert "4 events cannot support" in found["note"]


@pytest.mark.parametrize("deaths", [5, 30])
def test_late_deaths_do_not_make_the_pooled_excess_run_away(project, deaths):
    times = (*np.linspace(0.8, 0.99, deaths), *[1] * 15 * deaths)
    rows = [{"time": time, "event": int(time < 1), "age": 30} for time in times]
    found = project.build({"survival": {}}, survival_times=rows, life_table=known.LIFE_TABLE).one("durations")
    assert 2 * found["lower"] < found["upper"] <= found["general_years"]
    assert found["years"] is None or found["years"] > 4
    assert "the data say little" in found["note"]


def test_a_curve_that_outlasts_any_life_gives_no_duration(project):
    found = project.build({"survival": {}}, survival_points="time,survival\n1,0.9\n2,0.88\n").one("durations")
    assert found["years"] is None
    assert found["uncorrected_years"] > 1000
    assert "past the longest life" in found["note"]
