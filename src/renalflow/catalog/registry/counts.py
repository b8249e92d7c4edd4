"""Result tables of patients counted, and of their follow-up."""

from renalflow.catalog.disclosure import Count, Follows
from renalflow.catalog.registry.histories import HISTORY, LISTINGS, PERIOD, PRELIMINARY, USRDS, of_patient
from renalflow.catalog.schema import (
    AGE,
    COHORT,
    NOTE,
    STRATA,
    STRATA_KEYS,
    YEAR,
    Derivation,
    Parent,
    Table,
    calc,
    key,
    label,
    limits,
    method,
    over,
    own,
    tally,
    value,
)
from renalflow.catalog.step import Step, has_input, keys_of

_BANDS = over("inputs.population", "age")
_CELLS = "counts.by rates.by rates.adjust rates.ages burden.ages"
_FOLLOWED = method(
    "from the patient's history",
    *HISTORY,
    LISTINGS,
    settings="registry.entry_day registry.settled_days survival.entry_day survival.censor_at survival.cohorts"
    " period.first_year",
    source=USRDS,
)
_WAITED = method("over the first transplants", *HISTORY, source=USRDS)
_ON_THE_LIST = ("listed", "waiting")


def _by_measure(words: str, *parents: Parent, settings: str = "", source: str = "") -> tuple[Derivation, ...]:
    return (
        method(words, *HISTORY, LISTINGS, *parents, settings=settings).where(measure=_ON_THE_LIST),
        method(words, *HISTORY, *parents, settings=settings, source=source),
    )


_QUARTILE = _by_measure("over the patients counted, in days / 365.25, interpolated between two of them")
_REPORTS = over("late_reports", "patients")
_REPORTED_TO = over("registry_period", "reported_to")

TABLES = (
    Table(
        "counts",
        "count_patients",
        "Patients counted in each year. A cell with nobody has no row.",
        (
            key(
                "measure",
                "incidence; point_prevalence and lost, on 31 December; period_prevalence; and those who start dialysis,"
                " or have a first transplant from a living_donor, deceased_donor or unknown_donor; all transplants,"
                " retransplants and preemptive_transplants; and those listed for one, or waiting on 31 December",
            ),
            YEAR,
            AGE,
            STRATA_KEYS,
            tally(
                "cases",
                "patients",
                "Patients",
                *_by_measure("the patients counted, by their age on the day", _BANDS, settings=_CELLS, source=USRDS),
            ),
            PRELIMINARY,
            label(
                "whole_year",
                "Whether follow-up lasts to the year's end",
                method("against followed_to", PERIOD),
                type="BOOLEAN",
            ),
        ),
    ),
    Table(
        "modality_counts",
        "count_patients",
        "Patients by modality, under the 60-day rule.",
        (
            key(
                "measure",
                "year_end; or day_1, day_91 or two_years from the first service, whose year and age the row then has",
            ),
            YEAR,
            key("modality", "The modality; after day 1 also dead, lost or recovered"),
            AGE,
            STRATA_KEYS,
            tally(
                "patients",
                "patients",
                "Patients",
                method(
                    "the patients in that state on the day",
                    *HISTORY,
                    _BANDS,
                    settings=f"{_CELLS} counts.modality_after_days",
                    source=USRDS,
                ),
            ),
            PRELIMINARY,
        ),
    ),
    Table(
        "modality_totals",
        "count_patients",
        "All patients by modality, and by the finer therapy where the files give it.",
        (
            key("measure", "As in modality_counts"),
            YEAR,
            key("modality", "The modality; NULL means all"),
            key("therapy", "The finer kind of dialysis, or else the modality; NULL means all"),
            tally(
                "patients",
                "patients",
                "Patients",
                method("the patients in that state on the day", *HISTORY, settings="counts.modality_after_days"),
            ),
            PRELIMINARY,
        ),
    ),
    Table(
        "patient_summary",
        "count_patients",
        "The age of the patients in each count, and how long they have been treated.",
        (
            key("measure", "As in counts"),
            YEAR,
            key("quantity", "age, or years_treated since the first service, on the day that they are counted"),
            key("modality", "The modality on that day; NULL means all"),
            tally("patients", "patients", "Patients", *_by_measure("the patients counted")),
            value("lower_quartile", "years", "A quarter are under this", *_QUARTILE),
            value("median", "years", "Half are under this", *_QUARTILE),
            value("upper_quartile", "years", "Three quarters are under this", *_QUARTILE),
            PRELIMINARY,
        ),
    ),
    Table(
        "late_reports",
        "count_patients",
        "Each whole year's new patients, by how soon they were reported. It is empty without reported_date.",
        (
            YEAR,
            key("delay", "Reported in the twelve months to the anniversary of reported_to in year + delay", "INTEGER"),
            tally(
                "patients",
                "patients",
                "New patients",
                method(
                    "the new patients reported then",
                    of_patient("people", "first_service_date is_incident reported_date"),
                    PERIOD,
                    _REPORTED_TO,
                ),
            ),
        ),
    ),
    Table(
        "corrected_incidence",
        "count_patients",
        "Each whole year's new patients, with those still to be reported. It is empty without reported_date.",
        (
            YEAR,
            tally("cases", "patients", "Reported so far", method("the sum", over("late_reports", "patients", "year"))),
            value(
                "completeness",
                "proportion",
                "The share that is reported",
                method(
                    "Π over the delays to come, of the share of earlier years' patients known a year sooner",
                    _REPORTS,
                    _REPORTED_TO,
                    settings="counts.delay_years",
                    source="Lawless 1994",
                ),
            ),
            value("corrected", "expected patients", "With those still to be reported", calc("cases / completeness")),
            value(
                "se",
                "expected patients",
                "The standard error of the number still to be reported",
                method(
                    "from chance in the reports to come and in those of earlier years, times √dispersion",
                    _REPORTS,
                    _REPORTED_TO,
                    settings="counts.delay_years",
                    source="Lawless 1994",
                ),
            ),
            *limits("expected patients", method("normal limit for log(corrected − cases)", own("cases corrected se"))),
            NOTE,
        ),
    ),
    Table(
        "follow_up",
        "follow_patients",
        "Each patient's survival time in each cohort.",
        (
            COHORT,
            key("patient_number", "The patient", "INTEGER"),
            key("start_date", "The day from which time is counted", "DATE"),
            label(
                "year",
                "The year of the first service or the transplant; in a further cohort, of its start",
                _FOLLOWED,
                type="INTEGER",
            ),
            label("age", "Completed years of age on that day", _FOLLOWED),
            label("exact_age", "The same, as a number", _FOLLOWED, type="DOUBLE"),
            label(STRATA, "The patient's traits, and their modality, therapy and facility at the start", _FOLLOWED),
            value("entry", "days", "The days from the start that passed before the patient was observed", _FOLLOWED),
            value("time", "days", "Exit − start + 1", _FOLLOWED),
            label("event", "1 for a death, or for what else ends the cohort", _FOLLOWED, type="TINYINT"),
            label("outcome", "For dialysis and the waiting list: what came first, or censored", _FOLLOWED),
            value("outcome_time", "days", "The time to that outcome", _FOLLOWED),
        ),
        confidential=True,
    ),
    Table(
        "transplant_waits",
        "follow_patients",
        "The time from first service to first transplant, among those who had one.",
        (
            COHORT,
            YEAR,
            tally("patients", "patients", "First transplants", _WAITED),
            value("median_days", "days", "The median wait", _WAITED),
        ),
    ),
)

STEPS = (
    Step(
        "count_patients",
        None,
        ("counts", *keys_of("rates", "by adjust ages ratios indirect same_population"), "burden.ages", "confidence"),
        when=has_input("patients"),
        splits=has_input("patients"),
    ),
    Step(
        "follow_patients",
        "survival",
        (
            *keys_of("survival", "entry_day censor_at cohorts"),
            *keys_of("registry", "entry_day settled_days"),
            "period.first_year",
        ),
        when=has_input("patients"),
    ),
)

STARTERS = {
    "cohort": "NULL",
    "measure": """CASE WHEN cohort = 'all_esrd_from_day_1' THEN 'incidence' WHEN cohort = 'dialysis_from_day_1'
        THEN 'dialysis' WHEN cohort LIKE '%_donor%' THEN replace(replace(cohort, '_death_censored', ''), '_graft', '')
        WHEN cohort = 'waiting_list' THEN 'listed' WHEN cohort = 'time_to_listing' THEN 'incidence'
        ELSE 'cohort ' || cohort END""",
}
_MODALITY = {"measure": "if(measure = 'year_end', 'point_prevalence', 'incidence')"}

_FEW_LATE = """(SELECT sum(patients) FROM late_reports AS later
    WHERE later.delay = (SELECT year(reported_to) FROM registry_period) - own.year + 1) BETWEEN 1 AND $threshold - 1"""
_NEW = {"measure": "'incidence'"}

COUNTS = (
    Count("counts", "cases", "cases", working=True),
    Count("modality_counts", "patients", "cases", _MODALITY, apart="measure", working=True),
    Count("modality_totals", "patients", "cases", _MODALITY, apart="measure", national="rounded"),
    Count("patient_summary", "patients", "cases", {"quantity": "NULL"}, apart="quantity", national="rounded"),
    Count("late_reports", "patients", "cases", _NEW, working=True),
    Count("corrected_incidence", "cases", "cases", _NEW, national="rounded"),
    Count("transplant_waits", "patients", "cases", STARTERS, national="figures"),
)
FOLLOWS = (
    # Two years' completeness gives the sum of one delay's reports.
    Follows("late_reports", "late_reports.patients", on="", beside_exact=True),
    Follows(
        "corrected_incidence",
        "late_reports.patients",
        "completeness corrected se lower upper",
        on="",
        where=_FEW_LATE,
        beside_exact=True,
    ),
)
