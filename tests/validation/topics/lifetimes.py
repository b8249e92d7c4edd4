import math
from functools import cache

from renalflow.project import WORKFLOW
from tests.harness import read_csv, reference_file
from tests.validation.comparison import ALL, CLOSED_FORM, WORST, Topic, absolute, answers, beside, build, relative

TOPIC = Topic(
    "Remaining lifetime and life tables",
    50,
    """Against closed forms worked in R 4.2.2, on the Danish diabetes sample and on the United States life tables of the
    R package survival 3.5-3. Japan's life table for 1995 is its health ministry's, from the R package fmsb.""",
)

CONVENTIONS = {
    "ex_to_100": {"deaths": "constant_rate", "max_age": 100},
    "ex_open": {"deaths": "constant_rate"},
    "ex_trapezoid": {"deaths": "mid_year"},
}


def japanese_life_table():
    """The setting `inputs.life_table` for a file that has a column for each sex."""
    path = str(reference_file("real/japan_1995_complete_life_table_qx.csv"))
    return [{"path": path, "columns": {"qx": f"qx_{sex}"}, "constants": {"sex": sex}} for sex in ("male", "female")]


@cache
def diabetes():
    study = """
        inputs: {exposure: {columns: {age: age_lo}}}
        death_rates: {by: [age, sex], model: none}
        remaining_life: {max_age: 100}
    """
    return build(study, exposure=reference_file("reference/dmlate_pyears.csv"))


@cache
def united_states(convention):
    study = {"general_population": CONVENTIONS[convention]}
    rows = build(study, life_table=reference_file("reference/us_life_qx.csv")).rows("life_expectancy")
    return {(row["year"], row["sex"], row["age_from"]): row for row in rows}


@cache
def japan():
    return build({"inputs": {"life_table": japanese_life_table()}})


@TOPIC.compare("Pooled death rates and remaining lifetime", CLOSED_FORM, count=128, show=("female 60-64: years",))
def remaining_lifetime():
    for theirs in answers("reference/dmlate_ex.csv"):
        cell = {"sex": theirs["sex"], "age_from": theirs["age_lo"]}
        rates = diabetes().one("death_rates", **cell)
        label = f"{rates['sex']} {rates['age']}"
        yield from beside(label, theirs, rates, "deaths", "person_years")
        yield from beside(label, theirs, rates, "rate", per=1000)
        yield from beside(label, theirs, diabetes().one("remaining_life", **cell), years="ex_to_100")


@TOPIC.compare(
    "United States, from qx: to age 100, open-ended, and with deaths at mid-year",
    CLOSED_FORM,
    count=2200,
    show=("2014, female 0, mid_year: years",),
    reason="Where the area is cut at age 100, theirs has no figure from that age on, and ours is 0.",
)
def life_tables():
    for theirs in answers("reference/us_life_ex.csv"):
        key = theirs["year"], theirs["sex"], theirs["age"]
        label = "{:.0f}, {} {:.0f}".format(*key)
        yield from beside(label, theirs, united_states("ex_open")[key], "hazard", survivors="lx")
        if theirs["age"] >= 100:
            assert theirs["ex_to_100"] is None
            theirs["ex_to_100"] = 0
        for convention, settings in CONVENTIONS.items():
            named = ", ".join(map(str, (label, *settings.values())))
            yield from beside(named, theirs, united_states(convention)[key], years=convention)


def abridged(top):
    """The United States' tables in bands of 5 years, with qx = 1 from `top`, against their expectancy there."""
    whole, rows = answers("reference/us_life_ex.csv", age=top), []
    for table in whole:
        labels = {"year": int(table["year"]), "sex": table["sex"]}
        qx = [row["qx"] for row in answers("reference/us_life_qx.csv", **labels)]
        for age in range(0, top, 5):
            rows.append(labels | {"age": age, "qx": 1 - math.prod(1 - q for q in qx[age : age + 5])})
        rows.append(labels | {"age": top, "qx": 1})
    built = build({}, life_table=rows)
    for table in whole:
        ours = built.one("life_expectancy", year=int(table["year"]), sex=table["sex"], age_from=top)
        yield f"{ours['year']}, {ours['sex']} {ours['age']}", table["ex_trapezoid"], ours["years"]


EXTENDED = """Ours extend Gompertz's law from the two bands before the open one. Real rates rise faster than that
through the seventies and eighties, and slower near 100."""


@TOPIC.compare("United States, abridged to 85+, 90+ or 100+", relative(0.06), count=12, show=WORST, reason=EXTENDED)
def open_band():
    return [figure for top in (85, 90, 100) for figure in abridged(top)]


@TOPIC.compare("The same, abridged to 75+", relative(0.12), count=4, show=WORST, reason=EXTENDED)
def younger_open_band():
    return abridged(75)


@TOPIC.compare("Japan, life expectancy at birth", absolute(0.005), count=2, show=ALL)
def at_birth():
    for sex, theirs in (("male", 76.38), ("female", 82.85)):
        yield sex, theirs, japan().one("life_expectancy", sex=sex, age_from=0)["years"]


def column_d():
    for row in read_csv(WORKFLOW / "raw/japan/cohorts.csv"):
        if row["treatment"] == "dialysis":
            ours = japan().one("life_expectancy", sex=None, age_from=int(row["onset_age"]))
            yield f"age {row['onset_age']}", float(row["life_at_onset"]), ours["years"]


BOTH_SEXES = """His figures have one decimal, and he cites the abridged life table for 1995. Ours are the plain mean of
the sexes in the complete table. That may explain the gap at age 95, which is more than rounding."""


@TOPIC.compare("Kaminota's Table 1, column D, ages 5 to 85", absolute(0.06), count=9, show=WORST, reason=BOTH_SEXES)
def kaminota():
    return list(column_d())[:-1]


@TOPIC.compare("The same at age 95", absolute(0.2), count=1, reason=BOTH_SEXES)
def kaminota_at_95():
    return list(column_d())[-1:]
