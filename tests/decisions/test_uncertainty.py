"""Probabilistic analysis: its distributions, its refusals, and the way from estimates to ratios."""

import numpy as np
import pytest
import yaml
from scipy import stats

from renalflow.analyses.decisions.draws import DrawnCase
from renalflow.analyses.decisions.missed_draws import stored_between
from renalflow.analyses.decisions.parameters import Target, draw_parameters
from renalflow.analyses.economics.daly_draws import options
from renalflow.pipeline.job import Job
from renalflow.rows import Rows
from renalflow.study.decisions.uncertainty import Uncertainty
from tests.harness import Project

DRAWS = 1000
FORMS = {
    "beta": ({"distribution": "beta", "alpha": 2, "beta": 5}, stats.beta(2, 5)),
    "beta moments": ({"distribution": "beta", "se": 0.1}, stats.beta(3, 12)),
    "gamma": ({"distribution": "gamma", "shape": 3, "rate": 2}, stats.gamma(3, scale=0.5)),
    "gamma scale": ({"distribution": "gamma", "shape": 3, "scale": 2}, stats.gamma(3, scale=2)),
    "gamma times": ({"distribution": "gamma", "se": 0.5, "multiplier": True}, stats.gamma(4, scale=0.05)),
    "normal": ({"distribution": "normal", "mean": 0, "se": 2}, stats.norm(0, 2)),
    "lognormal": ({"distribution": "log-normal", "meanlog": 0, "sdlog": 0.5}, stats.lognorm(0.5)),
    "lognormal moments": ({"distribution": "lognormal", "se": 0.2}, stats.lognorm(0.83255, scale=0.14142)),
    "triangular": ({"distribution": "triangular", "low": 0, "high": 1}, stats.triang(0.2)),
}
OTHERS = ("listed", "sampled", "first share", "second share")
STRATEGIES = [{"strategy": name, "cost": 0.2, "effect": 1} for name in (*FORMS, *OTHERS)]
PARAMETERS = {f"strategies.cost[strategy={name}]": form for name, (form, _) in FORMS.items()} | {
    "strategies.cost[strategy=listed]": {"distribution": "empirical", "values": [1, 2]},
    "strategies.cost[strategy=sampled]": {"distribution": "empirical", "column": "samples.value[parameter=x]"},
    "shares": {"distribution": "dirichlet", "size": 10, "of": [f"strategies.cost[strategy={n}]" for n in OTHERS[2:]]},
}
SAMPLES = "parameter,value\nx,7\nx,9\ny,100"


def drawn(built, column="cost", **where):
    return np.array([row[column] for row in built.rows("draws", **where)])


@pytest.fixture(scope="module")
def forms(tmp_path_factory):
    study = {"uncertainty": {"draws": DRAWS, "parameters": PARAMETERS}}
    return Project(tmp_path_factory.mktemp("forms")).build(study, strategies=STRATEGIES, samples=SAMPLES)


@pytest.mark.parametrize("name", FORMS)
def test_draws_follow_their_distribution(forms, name):
    assert stats.kstest(drawn(forms, strategy=name), FORMS[name][1].cdf).pvalue > 0.001


def test_empirical_values_and_dirichlet_shares(forms):
    assert set(drawn(forms, strategy="listed")) == {1, 2}
    assert set(drawn(forms, strategy="sampled")) == {7, 9}
    first, second = (drawn(forms, strategy=name) for name in OTHERS[2:])
    assert stats.kstest(first, stats.beta(2, 8).cdf).pvalue > 0.001
    assert stats.kstest(first + second, stats.beta(4, 6).cdf).pvalue > 0.001


def test_a_parameters_draws_follow_from_the_seed_and_its_name_alone(forms, project):
    name = "strategies.cost[strategy=normal]"
    for seed in (1, 2):
        study = {"uncertainty": {"draws": 50, "seed": seed, "parameters": {name: PARAMETERS[name]}}}
        alone = drawn(project.build(study, strategies=STRATEGIES), strategy="normal")
        assert (alone == drawn(forms, strategy="normal")[:50]).all() == (seed == 1)


def test_supplied_draws_are_paired_by_label_and_need_no_section(project):
    built = project.build(
        "frontier: {threshold: 10}",
        strategies="draw,strategy,cost,effect\n9,a,0,0\n10,a,0,2\n10,b,10,2\n9,b,10,4",
    )
    assert [(row["supplied_draw"], row["effect"]) for row in built.rows("draws", strategy="b")] == [("9", 4), ("10", 2)]
    best = built.one("evpi", chosen=True)
    assert (best["strategy"], best["probability"], best["evpi"]) == ("b", 0.5, 5)
    row = built.one("intervals", strategy="b")
    assert (row["icer"], row["icer_upper"], row["incremental_net_benefit"]) == (5, None, 10)
    assert "50.0% of draws gain nothing" in row["note"]


@pytest.fixture(scope="module")
def japan(tmp_path_factory):
    project = Project.bundled(tmp_path_factory.mktemp("japan"), "japan")
    study = yaml.safe_load(project.paths.study_file.read_text())
    return project, {name: study[name] for name in ("inputs", "economics")}


WIDE = {"distribution": "normal", "se": 0.5}
NARROW = {"distribution": "gamma", "se": 0.05, "multiplier": True}


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"economics.threshold": NARROW}, "changes no option's cost or effect"),
        ({"disability_weights.mean": NARROW}, "changes no option's cost or effect"),
        ({"max_rejected": NARROW}, "changes no option's cost or effect"),
        ({"uncertainty.seed": NARROW}, "is a whole number"),
        ({"economics.discount_rat": NARROW}, 'Did you mean "discount_rate"?'),
        ({"life_table.qx": NARROW}, "no analysis of this study reads the table life_table"),
        ({"unit_costs.amount[treatment=dialyis]": NARROW}, 'Did you mean "dialysis"?'),
        ({"unit_costs.amount": WIDE}, "set multiplier: true"),
        ({"unit_costs.amount": NARROW, "unit_costs.amount[when=programme]": NARROW}, "draw the same number"),
        ({"economics.age_weight.k": NARROW}, "is out of range: economics.age_weight.k would be 1.1"),
        ({"disability_weights.median[health_state=dialysis]": WIDE}, "disability_weights.csv, line 2, median would"),
        ({"economics.discount_rate": {"distribution": "beta", "se": 0.5}}, "needs an se under 0.1706"),
        ({"economics.discount_rate": {"distribution": "beta", "alpha": 1}}, "exactly these keys: alpha, beta; or se"),
    ],
)
def test_a_parameter_that_cannot_be_drawn_is_refused(japan, parameters, message):
    project, study = japan
    assert message in project.refusal(study | {"uncertainty": {"draws": 100, "parameters": parameters}})


def assert_stored(project, built):
    found = options(Job(project.paths.intermediate / "draw_uncertainty"))
    by_name = {(each.analysis, each.strategy): (each.cost.item(), each.effect.item()) for each in found}
    assert len(built.rows("frontier")) > 1
    for row in built.rows("frontier"):
        assert by_name[row["analysis"], row["strategy"]] == pytest.approx((row["cost"], row["effect"]), rel=1e-12)


def test_a_draw_is_the_study_built_with_its_values(japan, tmp_path):
    project, study = japan
    values = {
        "economics.discount_rate": 0.05,
        "economics.age_weight.beta": 0.03,
        "unit_costs.amount[when=programme]": 1000,
        "disability_weights.median[health_state=dialysis]": 0.3,
        "cohorts.duration[treatment=dialysis, age=60-69]": 9,
        "cohorts.patients[treatment=deceased_donor, age=30-39]": 7,
    }
    parameters = {name: {"distribution": "empirical", "values": [value]} for name, value in values.items()}
    parameters["unit_costs.amount[when=first_year]"] = {"distribution": "empirical", "values": [5319.5, 6000]}
    built = project.build(study | {"uncertainty": {"draws": 20, "parameters": parameters}})
    assert_stored(project, built)
    other = Project.bundled(tmp_path, "japan")
    other.edit("raw/japan/unit_costs.csv", "706000", "1000")
    other.edit("raw/japan/disability_weights.csv", "0.231", "0.3")
    other.edit("raw/japan/cohorts.csv", "65,7.2", "65,9")
    other.edit("raw/japan/cohorts.csv", "30-39,71", "30-39,7")
    changed = {"discount_rate": 0.05, "age_weight": study["economics"]["age_weight"] | {"beta": 0.03}}
    for row in other.build(study | {"economics": study["economics"] | changed, "frontier": {}}).rows(
        "frontier", age=None
    ):
        for column in ("cost", "effect"):
            least = drawn(built, column, analysis="dalys", strategy=row["strategy"]).min()
            assert least == pytest.approx(row[column], rel=1e-12)


ONE_TREATMENT = {
    "cohorts": "treatment,age,patients,onset_age\ndialysis,40-59,10,50",
    "unit_costs": "treatment,when,amount\ndialysis,every_year,1",
    "life_table": "age,mx\n0,0.01\n60,0.02\n90,0.3",
}
UNDISCOUNTED = {
    "economics": {"discount_rate": 0, "treatments": {"dialysis": {"disability_weight": 0.2}}},
    "uncertainty": {"draws": 2100},
}
"""The cost of such a patient is their duration."""


def times(censored_at):
    quantiles = stats.expon(scale=5).ppf((np.arange(400) + 0.5) / 400)
    return [{"time": min(time, censored_at), "event": int(time < censored_at), "age": 50} for time in quantiles]


@pytest.mark.parametrize(
    ("ageing", "by", "end", "basis"),
    [("none", [], 4, "fitted"), ("floor", ["age"], 4, "fitted"), ("none", [], 99, "observed")],
)
def test_a_curves_error_reaches_the_ratio(project, ageing, by, end, basis):
    """The mean of an exponential curve has a relative error of 1 / √events."""
    survival = {"time_unit": "years", "distributions": ["exponential"], "by": [by], "ages": [0, 40, 60]}
    built = project.build(
        UNDISCOUNTED | {"survival": survival, "duration": {"ageing": ageing}},
        survival_times=times(end),
        **ONE_TREATMENT,
    )
    assert {row["basis"] for row in built.rows("durations")} == {basis}
    assert_stored(project, built)
    cost = drawn(built, strategy="dialysis")
    assert np.log(cost).std() == pytest.approx(sum(row["event"] for row in times(end)) ** -0.5, rel=0.05)
    table = built.rows("life_expectancy")
    life = np.interp([50, *(50 + cost)], *([row[name] for row in table] for name in ("age_from", "years")))
    assert drawn(built, "effect", strategy="dialysis") == pytest.approx(life[0] - life[1:] - 0.2 * cost)


@pytest.mark.parametrize("rates", ["smoothed", "observed"])
def test_the_death_rates_covariance_reaches_the_cost(project, rates):
    built = project.build(
        UNDISCOUNTED | {"death_rates": {"model": "age_mid"}, "remaining_life": {"rates": rates}},
        exposure="age,deaths,person_years\n30-49,100,2000\n50-59,200,2000\n60-69,290,2000\n70-99,600,2000",
        **ONE_TREATMENT,
    )
    assert_stored(project, built)
    delta_method = built.one("remaining_life", age="50-59")["se"]
    assert drawn(built, strategy="dialysis").std() == pytest.approx(delta_method, rel=0.05)


def test_the_error_of_a_cost_from_claims_is_shared_by_all_ages(japan):
    project, study = japan
    built = project.build(study | {"uncertainty": {"draws": 10}})
    case = DrawnCase(Job(project.paths.intermediate / "draw_uncertainty"), [], 2000, seed=1)
    claims = [{"treatment": "dialysis", "when": "every_year", "amount": 5888.4, "se": 588.84}]
    case.tables = {"inputs.unit_costs": Rows("inputs.unit_costs", [], []), "unit_costs": Rows("unit_costs", [], claims)}
    cost = next(each.cost for each in options(case) if (each.analysis, each.strategy) == ("dalys", "dialysis"))
    stored = built.one("costs", treatment="dialysis", age=None)["per_patient"]
    assert stats.kstest(cost, stats.norm(stored, stored / 10).cdf).pvalue > 0.001


def test_supplied_cells_that_are_drawn_reach_the_results_that_copy_them(japan):
    project, study = japan
    project.build(study | {"uncertainty": {"draws": 10}})
    job = Job(project.paths.intermediate / "draw_uncertainty")
    listed = {"distribution": "empirical", "values": [0.5]}
    settings = Uncertainty(draws=3, parameters={"disability_weights.median[health_state=transplant]": listed})
    case = DrawnCase(job, draw_parameters(settings, job), 3)
    weights = {row["treatment"]: np.mean(row["disability_weight"]) for row in case.read("dalys")}
    assert weights == {"dialysis": 0.231, "living_donor": 0.5, "deceased_donor": 0.5}


def test_a_number_behind_a_stored_table_is_traced_to_it():
    read = {"durations", "disability_weights"}
    assert stored_between(Target("inputs.life_table", (0, "mx"), 0.1), "dalys", read) == ["durations"]
    assert stored_between(Target(None, ("duration", "onset_age"), 50.0), "dalys", read) == ["durations"]
    assert stored_between(Target(None, ("economics", "discount_rate"), 0.03), "dalys", read) == []


def test_a_model_is_drawn_and_its_money_is_worth_one(tmp_path):
    project = Project.bundled(tmp_path, "prevention")
    study = yaml.safe_load(project.paths.study_file.read_text())
    inputs = {name: study["inputs"][name] for name in ("stage_losses", "treatment_entrants")}
    study = {"inputs": inputs, "prevention": study["prevention"], "frontier": {"threshold": 500}}
    chances = "prevention.scenarios.paper.stages.stage_1.first_year"
    shares = {"distribution": "dirichlet", "size": 1e8}
    built = project.build(study | {"uncertainty": {"draws": 20, "parameters": {chances: shares}}})
    assert built.rows("intervals")
    for row in built.rows("intervals"):
        stored = built.one("frontier", analysis=row["analysis"], strategy=row["strategy"])
        assert row["effect"] == pytest.approx(stored["effect"], rel=1e-3)
        assert row["net_benefit"] == pytest.approx(row["effect"] - row["cost"])
    too_wide = {f"{chances}.sick": {"distribution": "triangular", "low": 0, "high": 0.9}}
    assert "is out of range" in project.refusal(study | {"uncertainty": {"draws": 20, "parameters": too_wide}})


def test_an_analysis_with_nothing_drawn_claims_no_certainty(japan):
    project, study = japan
    built = project.build(study | {"uncertainty": {"draws": 10}})
    assert not built.rows("evpi")
    assert 'Nothing is drawn for "dalys"' in built.warnings
