"""Result tables of patients counted, and of their follow-up."""

from renalflow.catalog.disclosure import Count
from renalflow.catalog.registry.histories import HISTORY, PERIOD, PRELIMINARY, USRDS
from renalflow.catalog.schema import (
    AGE,
    COHORT,
    STRATA,
    STRATA_KEYS,
    YEAR,
    Table,
    key,
    label,
    method,
    over,
    tally,
    value,
)
from renalflow.catalog.step import Step, has_input, keys_of

_BANDS = over("inputs.population", "age")
_CELLS = "counts.by rates.by rates.adjust rates.ages"
_FOLLOWED = method(
    "from the patient's history",
    *HISTORY,
    settings="registry.entry_day survival.entry_day survival.censor_at period.first_year",
    source=USRDS,
)
_WAITED = method("over the first transplants", *HISTORY, source=USRDS)

TABLES = (
    Table(
        "counts",
        "count_patients",
        "Patients counted in each year. A cell with nobody has no row.",
        (
            key(
                "measure",
                "incidence; point_prevalence and lost, on 31 December; period_prevalence; and those who start dialysis,"
                " or have a first transplant from a living_donor, deceased_donor or unknown_donor",
            ),
            YEAR,
            AGE,
            STRATA_KEYS,
            tally(
                "cases",
                "patients",
                "Patients",
                method(
                    "the patients counted, by their age on the day", *HISTORY, _BANDS, settings=_CELLS, source=USRDS
                ),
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
            key("measure", "year_end; or two_years after the first service, whose year and age the row then has"),
            YEAR,
            key("modality", "The modality; at two years also dead, lost or recovered"),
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
        "follow_up",
        "follow_patients",
        "Each patient's survival time in each cohort.",
        (
            COHORT,
            key("patient_number", "The patient", "INTEGER"),
            label("year", "The year of the first service, or of the transplant", _FOLLOWED, type="INTEGER"),
            label("age", "Completed years of age on that day", _FOLLOWED),
            label("exact_age", "The same, as a number", _FOLLOWED, type="DOUBLE"),
            label(STRATA, "The patient's traits, and their modality and facility at the start", _FOLLOWED),
            value("entry", "days", "The days from the start that passed before the patient was observed", _FOLLOWED),
            value("time", "days", "Exit − start + 1", _FOLLOWED),
            label("event", "1 for a death, or the end of a graft", _FOLLOWED, type="TINYINT"),
            label("outcome", "For dialysis: transplant, death or censored", _FOLLOWED),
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
        ("counts", *keys_of("rates", "by adjust ages ratios indirect same_population")),
        when=has_input("patients"),
        splits=has_input("patients"),
    ),
    Step(
        "follow_patients",
        "survival",
        ("survival.entry_day", "survival.censor_at", "registry.entry_day", "period.first_year"),
        when=has_input("patients"),
    ),
)

STARTERS = {
    "cohort": "NULL",
    "measure": """CASE WHEN cohort = 'all_esrd_from_day_1' THEN 'incidence' WHEN cohort = 'dialysis_from_day_1'
        THEN 'dialysis' WHEN cohort LIKE '%_donor%' THEN replace(cohort, '_graft', '') ELSE 'cohort ' || cohort END""",
}
_MODALITY = {"measure": "if(measure = 'year_end', 'point_prevalence', 'incidence')"}

COUNTS = (
    Count("counts", "cases", "cases", working=True),
    Count("modality_counts", "patients", "cases", _MODALITY, working=True),
    Count("transplant_waits", "patients", "cases", STARTERS),
)
