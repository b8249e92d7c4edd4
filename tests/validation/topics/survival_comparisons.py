from functools import cache

from tests.harness import reference_file
from tests.validation.comparison import CLOSED_FORM, FITTED, Topic, answers, beside, build

TOPIC = Topic(
    "Competing risks and hazard ratios",
    65,
    """Against the R package survival: `survfit` on its 815 patients listed for a liver transplant, and `coxph` and
    `cox.zph` on the 863 kidney transplant recipients of Klein and Moeschberger (1997), with age, sex and race.""",
)

TERMS = {"age": "age", "female": "I(sex == 'female')", "black": "I(race == 'black')"}


@cache
def waiting_list():
    times = sorted({row["time"] / 365.25 for row in answers("reference/waitlist_cuminc.csv")})
    study = {
        "inputs": {"survival_times": {"columns": {"time": "days", "outcome": "event"}}},
        "survival": {"by": [[], ["abo"], ["sex"]], "time_unit": "days", "times": times, "carry_forward": True},
    }
    return build(study, survival_times=reference_file("reference/waitlist.csv"))


@cache
def transplants(ties):
    study = {
        "inputs": {"survival_times": {"columns": {"time": "days", "event": "died"}}},
        "survival": {"time_unit": "days", "cox": {"terms": " + ".join(TERMS.values()), "ties": ties}},
    }
    return build(study, survival_times=reference_file("reference/kidtran.csv"))


@TOPIC.compare(
    "Cumulative incidence by blood group and sex, and SEs",
    CLOSED_FORM,
    count=588,
    show=("all, ltx, day 365.25: probability",),
)
def cumulative_incidence():
    for theirs in answers("reference/waitlist_cuminc.csv"):
        name, _, level = theirs["group"].partition("=")
        group = {"abo": None, "sex": None} | ({name: {"f": "female", "m": "male"}.get(level, level)} if level else {})
        ours = waiting_list().one(
            "cumulative_incidence", outcome=theirs["state"], time=theirs["time"] / 365.25, **group
        )
        label = f"{theirs['group']}, {theirs['state']}, day {theirs['time']:g}"
        yield from beside(label, theirs, ours, "se", probability="prob", at_risk="n_risk")


@TOPIC.compare("Cox terms, with Efron's and Breslow's ties", FITTED, count=36, show=("efron, age: hazard_ratio",))
def terms():
    for theirs in answers("reference/kidtran_cox.csv"):
        ours = transplants(theirs["ties"]).one("hazard_ratios", term=TERMS[theirs["term"]])
        label = f"{theirs['ties']}, {theirs['term']}"
        yield from beside(label, theirs, ours, "se", "lower", "upper", "p", coefficient="coef", hazard_ratio="hr")


@TOPIC.compare("Cox likelihoods, tests and concordance", FITTED, count=10, show=("efron: concordance",))
def whole_fits():
    for theirs in answers("reference/kidtran_cox.csv", term="age"):
        ours = transplants(theirs["ties"]).one("cox_models")
        yield from beside(
            theirs["ties"], theirs, ours, "loglik_null", "loglik", "score_test", "wald_test", "concordance"
        )


COX_ZPH = {
    "efron": (1.1409137498485, 0.0424265708946, 1.7593438635811, 2.8107981110369),
    "breslow": (1.1417300307420, 0.0423783453939, 1.7590965669557, 2.8112850946811),
}
"""From survival 3.8.12: each of TERMS, then the global test."""


@TOPIC.compare("Tests of proportional hazards", FITTED, count=8, show=("efron, all terms",))
def proportional_hazards():
    for ties, statistics in COX_ZPH.items():
        for (name, term), theirs in zip((TERMS | {"all terms": None}).items(), statistics, strict=True):
            yield f"{ties}, {name}", theirs, transplants(ties).one("cox_tests", term=term)["statistic"]


@TOPIC.compare("Cox covariances", FITTED, count=18)
def covariances():
    for theirs in answers("reference/kidtran_cox_cov.csv"):
        ours = transplants(theirs["ties"]).one("cox_covariance", term=TERMS[theirs["row"]], other=TERMS[theirs["col"]])
        yield f"{theirs['ties']}, {theirs['row']} and {theirs['col']}", theirs["cov"], ours["covariance"]
