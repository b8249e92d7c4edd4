from collections import Counter
from datetime import date
from functools import cache

from renalflow.methods.joinpoints import joinpoint_segments
from tests.harness import read_csv, reference_file, skip_unless_slow
from tests.validation.comparison import ALL, FITTED, WORST, Topic, absolute, answers, build, relative

TOPIC = Topic(
    "Joinpoints, standard patients, net survival, half-lives and funnels",
    66,
    """Against the R packages survival 3.5.3, relsurv 2.2.9 and segmented 1.6.2. The patients are the 863 kidney
    transplant recipients of Klein and Moeschberger (1997), 10,000 people of the Danish National Diabetes Register, and
    815 people listed for a liver transplant. The life tables are those of the United States for 1995 and 2014.""",
)

ESTIMATE = ("survival", "se", "lower", "upper")
YEARS = (1, 5, 9)


def transplants(survival, **tables):
    study = {
        "inputs": {"survival_times": {"columns": {"time": "days", "event": "died"}}},
        "survival": {"time_unit": "days", "times": list(YEARS)} | survival,
        "general_population": {"year": 1995},
        "duration": {"model": "curves"},
    }
    return build(study, survival_times=reference_file("reference/kidtran.csv"), **tables)


def figures(label, theirs, ours, names):
    return ((f"{label}: {name}", value, ours[name]) for name, value in zip(names, theirs, strict=True))


def diagnoses():
    """Years, counts and their errors."""
    counts = Counter(int(row["entry"][:4]) for row in read_csv(reference_file("reference/dmlate.csv")))
    return zip(*((year, cases, cases**0.5) for year, cases in sorted(counts.items())), strict=True)


@TOPIC.compare(
    "Yearly diagnoses of diabetes with one joinpoint, against `segmented`", absolute(1e-5), count=7, show=ALL
)
def joinpoint():
    before, after = joinpoint_segments(*diagnoses(), most=1, fewest=1)
    yield "joinpoint", 2003, before.last
    names = ("change", "lower", "upper")
    yield from figures("before", (5.630992532, 4.0632009792, 7.222404061), before._asdict(), names)
    yield from figures("after", (2.374934996, -0.0201515997, 4.827397553), after._asdict(), names)


@TOPIC.compare("The same with the number chosen: none, as by `davies.test` (P = 0.10); against `lm`", FITTED, count=3)
def no_joinpoint():
    (line,) = joinpoint_segments(*diagnoses(), most=2)
    yield from figures(
        "1995-2009", (4.192673854, 3.398872738, 4.992569043), line._asdict(), ("change", "lower", "upper")
    )


SURVFIT = {
    "efron": {
        ("black", 1): (0.8909592685, 0.02255687041, 0.8374043936, 0.9276305346),
        ("black", 5): (0.7507472636, 0.04453651884, 0.6504612081, 0.8260462935),
        ("white", 1): (0.9014527303, 0.01369399315, 0.870895205, 0.9250891829),
        ("white", 5): (0.7728948526, 0.02476245331, 0.7198433626, 0.8171886255),
    },
    "breslow": {
        ("black", 1): (0.8909844893, 0.02255196285, 0.8374408704, 0.9276475991),
        ("black", 5): (0.7507726994, 0.04453306746, 0.6504934966, 0.8260653852),
        ("white", 1): (0.9014789938, 0.01369055681, 0.8709289864, 0.9251094266),
        ("white", 5): (0.7729254811, 0.02476012314, 0.7198786036, 0.8172148123),
    },
}


@TOPIC.compare(
    "A man of 50 by race, from `log(age) * sex + race`, against `survfit` on `coxph`",
    relative(1e-8),
    count=32,
    show=("efron, white, year 5: survival",),
)
def standard_patient():
    skip_unless_slow()
    for ties, theirs in SURVFIT.items():
        built = transplants({"cox": {"terms": "log(age) * sex + race", "ties": ties, "at": {"age": 50, "sex": "male"}}})
        for (race, time), values in theirs.items():
            ours = built.one("cox_survival", race=race, time=time)
            yield from figures(f"{ties}, {race}, year {time}", values, ours, ESTIMATE)


def life_table():
    rows = read_csv(reference_file("reference/us_life_qx.csv"))
    return [{name: row[name] for name in ("year", "sex", "age", "qx")} for row in rows]


@cache
def net_rows():
    skip_unless_slow()
    people = []
    for row in read_csv(reference_file("reference/dmlate.csv")):
        birth, entry, end = (date.fromisoformat(row[name]) for name in ("birth", "entry", "exit"))
        people.append({"time": (end - entry).days + 1, "event": row["died"], "sex": row["sex"], "year": entry.year})
        people[-1]["age"] = round((entry - birth).days / 365.25, 4)
    study = {
        "survival": {"by": ["sex"], "time_unit": "days", "times": list(YEARS), "net": True},
        "duration": {"model": "curves"},
    }
    diabetes = build(study, survival_times=people, life_table=life_table())
    return {f"diabetes, {sex}": diabetes.rows("net_survival", sex=sex) for sex in ("female", "male")} | {
        "transplants": transplants({"net": True}, life_table=life_table()).rows("net_survival")
    }


RS_SURV = {
    "diabetes, female": ((0.9707690286, 0.9177412878, 0.8184248164), (0.003360888881, 0.008091418902, 0.01519464088)),
    "diabetes, male": ((0.9621812107, 0.8938423411, 0.8300197569), (0.003522274009, 0.008167625776, 0.01456204565)),
    "transplants": ((0.924385979, 0.8439472345, 0.7577920969), (0.009628390439, 0.01571500047, 0.03060213945)),
}
"""Survival and its error. R had the transplants' ages with half a year added, and 2014's table from 2005 on."""


def against_rs_surv(name, place):
    for label, theirs in RS_SURV.items():
        for year, value, ours in zip(YEARS, theirs[place], net_rows()[label], strict=True):
            yield f"{label}, year {year}", value, ours[name]


@TOPIC.compare(
    "Net survival, against `rs.surv`",
    absolute(2e-4),
    count=9,
    reason="R has each date of diagnosis, and we have only its year.",
    show=("transplants, year 5", "diabetes, female, year 9", "diabetes, male, year 9"),
)
def net_survival():
    return against_rs_surv("survival", 0)


@TOPIC.compare(
    "Its standard error",
    relative(0.01),
    count=9,
    reason="Ours has Greenwood's form, which holds with tied times. R's is smaller where few are at risk.",
    show=WORST,
)
def net_errors():
    return against_rs_surv("se", 1)


SURVEXP = ((65, 3.870200453, 751.4188912), (120, 13.62994148, 2658.659822), (140, 16.99061388, 3256.693361))


@TOPIC.compare("Deaths, expected deaths and person-years, against `survexp`", relative(1e-4), count=9, show=WORST)
def expected_deaths():
    for year, theirs, ours in zip(YEARS, SURVEXP, net_rows()["transplants"], strict=True):
        yield from figures(f"year {year}", theirs, ours, ("events", "expected", "person_years"))


@TOPIC.compare("Projected half-lives, against `survreg` and `poisson.test`", FITTED, count=6)
def half_lives():
    built = transplants({"by": ["sex"], "half_life": {"cohorts": ["all"]}})
    theirs = {"female": (24.80929979, 17.27466451, 37.044525), "male": (22.16143334, 16.61451398, 30.26998487)}
    for sex, values in theirs.items():
        yield from figures(sex, values, built.one("half_lives", sex=sex), ("years", "lower", "upper"))


@TOPIC.compare("A funnel of deaths on the list by blood group, against `predict` on `coxph`", FITTED, count=12)
def funnel():
    rows = [
        {name: row[name] for name in ("age", "sex", "abo")}
        | {"time": row["days"], "event": int(row["event"] == "death")}
        for row in answers("reference/waitlist.csv")
    ]
    built = build({"survival": {"time_unit": "days", "funnel": {"by": "abo"}}}, survival_times=rows)
    theirs = {"A": (19.67718494, 19), "AB": (2.506790034, 2), "B": (7.743528021, 8), "O": (29.07249701, 30)}
    for abo, values in theirs.items():
        ours = built.one("facility_survival", abo=abo)
        yield from figures(abo, (*values, 0.8660955654), ours, ("expected", "events", "overall_survival"))
