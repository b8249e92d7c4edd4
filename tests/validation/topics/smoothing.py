from functools import cache

from tests.harness import reference_file
from tests.validation.comparison import Topic, absolute, answers, beside, build, relative

TOPIC = Topic(
    "Smoothed death rates",
    40,
    """Against the Laplace likelihood written out and solved in R 4.2.2, with which lme4 1.1-31 and glmmTMB 1.1.5 agree.
    There is one random effect for each cell. The data are from the R package Epi 2.47: `main` is a sample of the Danish
    National Diabetes Register, with no deaths in 215 of its 478 cells; `boundary` is three years of it in which σ is 0;
    `overdispersed` is deaths in Denmark (Statistics Denmark). Rates are per person-year.""",
)

MIDDLE_YEARS = {"main": 2002, "boundary": 2002, "overdispersed": 1992}
AGE, FEMALE = "I((age_mid - 60) / 10)", "I(sex == 'female')"


def period(table):
    return f"I((year - {MIDDLE_YEARS[table]}) / 10)"


@cache
def smoothed(table):
    study = {
        "inputs": {"exposure": {"columns": {"age": "age_lo"}}},
        "death_rates": {"model": f"{AGE} * {FEMALE} + {period(table)}", "random_effect": "cell", "fit_years": "all"},
    }
    return build(study, exposure=reference_file(f"reference/smooth_{table}_cells.csv"))


def terms():
    for table in MIDDLE_YEARS:
        names = {"(Intercept)": "intercept", "age": AGE, "female": FEMALE, "period": period(table)}
        for theirs in answers(f"reference/smooth_{table}_fixef.csv", method="direct"):
            term = ":".join(names[part] for part in theirs["term"].split(":"))
            yield f"{table}, {theirs['term']}", theirs, smoothed(table).one("rate_model_terms", term=term)


def cells():
    for table in MIDDLE_YEARS:
        ours = {(row["year"], row["age_from"], row["sex"]): row for row in smoothed(table).rows("death_rates")}
        fitted = {row["cell"]: row for row in answers(f"reference/smooth_{table}_fitted.csv")}
        for cell in answers(f"reference/smooth_{table}_cells.csv"):
            row = ours[cell["year"], cell["age_lo"], cell["sex"]]
            yield f"{table}, {row['year']}, {row['sex']} {row['age']}", fitted[cell["cell"]], row


@TOPIC.compare("σ and log-likelihood", absolute(1e-5), count=6, show=tuple(f"{name}: sigma" for name in MIDDLE_YEARS))
def fits():
    for table in MIDDLE_YEARS:
        (theirs,) = answers(f"reference/smooth_{table}_fit.csv", method="direct")
        yield from beside(table, theirs, smoothed(table).one("rate_models"), "sigma", "loglik")


@TOPIC.compare("Fixed effects", absolute(1e-5), count=15, show=("main, age",))
def fixed_effects():
    for label, theirs, ours in terms():
        yield label, theirs["estimate"], ours["estimate"]


@TOPIC.compare("Their SEs", relative(1e-3), count=15, show=("main, age",))
def standard_errors():
    for label, theirs, ours in terms():
        yield label, theirs["se"], ours["se"]


@TOPIC.compare("Random effects", absolute(1e-5), count=894, show=("main, 2005, male 70-74",))
def modes():
    for label, theirs, ours in cells():
        yield label, theirs["direct_mode"], ours["random_effect"]


@TOPIC.compare("Observed and smoothed rates", relative(1e-5), count=1788, show=("main, 2005, male 70-74: rate",))
def rates():
    for label, theirs, ours in cells():
        yield from beside(label, theirs, ours, "observed_rate", rate="direct_rate", per=1000)
