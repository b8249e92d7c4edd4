from pathlib import Path

from tests.harness import read_csv, reference_file
from tests.validation.comparison import Tolerance, Topic, answers, beside, build

TOPIC = Topic(
    "Time at risk",
    35,
    """Twenty invented patients, one for each rule, against a walk through each one's calendar
    (`tests/validation/time_at_risk/`). Then 10,000 people of the Danish National Diabetes Register (`DMlate` in the R
    package Epi 2.47), counted from day 1, against `pyears` of the R package survival 3.5-3.""",
)

EXACT = Tolerance("exactly")
INVENTED = Path(__file__).parents[1] / "time_at_risk"


def _cells(theirs, rows, columns):
    """A cell that only one side has is compared with an empty one."""
    ours = {tuple(row[name] for name in columns): row for row in rows if row["days"] or row["deaths"]}
    empty = {"days": 0, "deaths": 0}
    for key in sorted({*theirs, *ours}):
        label = ", ".join(map(str, key))
        yield from beside(label, theirs.get(key, empty), ours.get(key, empty), "days", "deaths")


@TOPIC.compare("Days and deaths by rule", EXACT, count=150, show=("dies_on_day_of_transplant, dialysis, 1995: days",))
def one_rule_a_patient():
    study = {
        "period": {"first_year": 1995, "last_year": 1996},
        "death_rates": {"by": ["situation", "year"], "model": "none"},
    }
    built = build(study, patients=INVENTED / "patients.csv", treatments=INVENTED / "treatments.csv")
    theirs = {
        (row["situation"], row["cohort"], int(row["year"])): {name: int(row[name]) for name in ("days", "deaths")}
        for row in read_csv(INVENTED / "expected.csv")
    }
    return _cells(theirs, built.rows("exposure"), ("situation", "cohort", "year"))


@TOPIC.compare("Danish days and deaths", EXACT, count=956, show=("2005, 70, male: days", "2005, 70, male: deaths"))
def dmlate():
    patients = [
        {
            "patient_id": row["id"],
            "sex": row["sex"],
            "birth_date": row["birth"],
            "first_service_date": row["entry"],
            "death_date" if row["died"] == "1" else "last_seen_date": row["exit"],
        }
        for row in read_csv(reference_file("reference/dmlate.csv"))
    ]
    study = {"period": {"last_year": 2009}, "registry": {"entry_day": 1}, "death_rates": {"model": "none"}}
    theirs = {(int(row["year"]), int(row["age_lo"]), row["sex"]): row for row in answers("reference/dmlate_pyears.csv")}
    return _cells(
        theirs, build(study, patients=patients).rows("exposure", cohort="all_esrd"), ("year", "age_from", "sex")
    )
