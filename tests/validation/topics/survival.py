import math
from functools import cache

from tests.harness import reference_file
from tests.validation.comparison import CLOSED_FORM, FITTED, Topic, absolute, answers, beside, build

TOPIC = Topic(
    "Survival",
    60,
    """Against the R package survival, on 863 kidney transplant recipients (Klein and Moeschberger 1997, from
    KMsurv) and on 6,805 dialysis patients in Brazil (Sá Carvalho et al. 2003, from RcmdrPlugin.survival). The fits are
    exponential, Weibull, log-normal and log-logistic, each alone and with age, sex and race. Times are in years.""",
)

TERMS = {"female": "I(sex == 'female')", "black": "I(race == 'black')"}
COVARIATES = " + ".join(["age", *TERMS.values()])
EVERYONE = {"sex": None, "race": None}
DAY_90 = 90 / 365.25


@cache
def transplants():
    study = {
        "inputs": {"survival_times": {"columns": {"time": "days", "event": "died"}}},
        "survival": {
            "by": [[], ["sex"], ["race"], ["sex", "race"]],
            "time_unit": "days",
            "times": [DAY_90, 1, 2, 3, 5, 9, 10, 20],
            "carry_forward": True,
            "restricted_mean_years": 5,
            "distributions": ["exponential", "weibull", "lognormal", "loglogistic"],
            "covariates": COVARIATES,
        },
    }
    return build(study, survival_times=reference_file("reference/kidtran.csv"))


@cache
def brazil():
    study = {"survival": {"time_unit": "months", "times": [1, 2, 3]}}
    return build(study, survival_times=reference_file("real/brazil_hemodialysis.csv"))


def group(theirs):
    return EVERYONE | dict(part.split("=") for part in theirs["group"].split(";") if part != "all")


def fitted(table, theirs, **where):
    covariates = COVARIATES if theirs.get("model") == "covariates" else None
    return transplants().one(table, distribution=theirs["dist"], covariates=covariates, **EVERYONE, **where)


def estimates(label, theirs, ours):
    yield from beside(label, theirs, ours, "se", survival="surv")
    if 0 < theirs["surv"] < 1:  # at 0 and 1 the limits are a convention
        yield from beside(label, theirs, ours, "lower", "upper")


@TOPIC.compare("Kaplan-Meier by sex and race, SEs and limits", CLOSED_FORM, count=324, show=("all, year 5: survival",))
def kaplan_meier():
    for theirs in answers("reference/kidtran_km.csv"):
        ours = transplants().one("survival", time=theirs["time"] / 365.25, **group(theirs))
        label = f"{theirs['group']}, year {theirs['years']:g}"
        yield from beside(label, theirs, ours, at_risk="n_risk", events="cum_events")
        yield from estimates(label, theirs, ours)


@TOPIC.compare("Every step of the whole curve", CLOSED_FORM, count=4854, show=("day 2: lower",))
def curve():
    steps = sorted(transplants().rows("survival_curves", **EVERYONE), key=lambda row: row["time"])
    for theirs, ours in zip(answers("reference/kidtran_km_curve.csv"), steps, strict=True):
        label = f"day {theirs['time']:.0f}"
        yield from beside(label, theirs, ours, "time", per=1 / 365.25)
        yield from beside(label, theirs, ours, at_risk="n_risk", events="n_event", censored="n_censor")
        yield from estimates(label, theirs, ours)


@TOPIC.compare("Restricted mean to 5 years, its SE, and the median", CLOSED_FORM, count=27)
def restricted_mean():
    for theirs in answers("reference/kidtran_rmst.csv"):
        ours = transplants().one("survival_summary", **group(theirs))
        columns = {"restricted_mean": "rmst_years", "restricted_mean_se": "se", "median": "median_years"}
        yield from beside(theirs["group"], theirs, ours, **columns)


@TOPIC.compare("Log-rank tests", CLOSED_FORM, count=56, show=("by sex: p",))
def log_rank():
    for theirs in answers("reference/kidtran_logrank.csv"):
        ours, label = transplants().one("log_rank", **group(theirs)), theirs["group"]
        yield from beside(label, theirs, transplants().one("survival_summary", **group(theirs)), patients="n")
        yield from beside(label, theirs, ours, "observed", "expected", "variance")
        yield from beside(f"by {theirs['test']}", theirs, ours, "p", chi_square="chisq", degrees_of_freedom="df")


@TOPIC.compare("Log-likelihood and AIC of each fit", FITTED, count=32, show=("weibull, covariates: aic",))
def fits():
    for theirs in answers("reference/kidtran_survreg_fit.csv"):
        label, ours = f"{theirs['dist']}, {theirs['model']}", fitted("survival_fits", theirs)
        yield from beside(label, theirs, ours, "loglik", "aic", patients="n", parameters="n_par")


@TOPIC.compare("Coefficients, natural parameters and SEs", FITTED, count=70, show=("weibull, age: estimate",))
def parameters():
    for theirs in (*answers("reference/kidtran_survreg_coef.csv"), *answers("reference/kidtran_survreg_natural.csv")):
        name = theirs.get("term") or theirs["parameter"]
        ours = fitted("survival_parameters", theirs, parameter=TERMS.get(name, name))
        yield from beside(f"{theirs['dist']}, {name}", theirs, ours, "estimate", "se")


@TOPIC.compare("Covariances", FITTED, count=129, show=("weibull, shape and scale",))
def covariances():
    for theirs in answers("reference/kidtran_survreg_cov.csv"):
        row, column = theirs["row"], theirs["col"]
        ours = fitted("survival_covariance", theirs, parameter=TERMS.get(row, row), other=TERMS.get(column, column))
        yield f"{theirs['dist']}, {row} and {column}", theirs["cov"], ours["covariance"]


@TOPIC.compare(
    "Fitted survival, medians, means and restricted means",
    FITTED,
    count=32,
    show=("weibull: mean",),
    reason="The log-logistic mean is infinite: Inf in R, and NULL in our tables.",
)
def predictions():
    for theirs in answers("reference/kidtran_survreg_predict.csv"):
        name, time = {"surv": "survival", "rmst": "restricted_mean"}.get(theirs["quantity"]), theirs["at_years"]
        if name:
            ours = transplants().one("fitted_survival", distribution=theirs["dist"], time=time, **EVERYONE)
            yield f"{theirs['dist']}, year {time:g}: {name}", theirs["value"], ours[name]
        else:
            value = theirs["value"] if math.isfinite(theirs["value"]) else None
            yield f"{theirs['dist']}: {theirs['quantity']}", value, fitted("survival_fits", theirs)[theirs["quantity"]]


@TOPIC.compare("Brazil: Kaplan-Meier", absolute(5e-7), count=3, show=("year 3",))
def brazil_survival():
    for time, theirs in ((1, 0.786339), (2, 0.701805), (3, 0.620862)):
        yield f"year {time}", theirs, brazil().one("survival", time=time)["survival"]


@TOPIC.compare("Brazil: its SEs", absolute(5e-8), count=3, show=("year 3",))
def brazil_errors():
    for time, theirs in ((1, 0.0055734), (2, 0.0070923), (3, 0.0096626)):
        yield f"year {time}", theirs, brazil().one("survival", time=time)["se"]


@TOPIC.compare("Brazil: Weibull", FITTED, count=3, show=("a", "b"))
def brazil_weibull():
    for name, theirs in (("a", 0.2200261), ("b", 0.7952037)):
        yield name, theirs, brazil().one("survival_parameters", parameter=name)["estimate"]
    yield "loglik", -4120.9323, brazil().one("survival_fits")["loglik"]
