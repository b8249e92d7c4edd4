"""Tables of a registry's histories. Those with a row for each patient never leave the intermediate files."""

from renalflow.catalog.disclosure import Count
from renalflow.catalog.registry import patient_inputs
from renalflow.catalog.schema import (
    SELF,
    STRATA,
    Column,
    Derivation,
    Parent,
    Table,
    calc,
    key,
    label,
    method,
    over,
    tally,
)
from renalflow.catalog.step import Step, has_input

_STEP = "build_histories"
USRDS = "USRDS 1998, chapter XIII"
_NUMBER = key("patient_number", "The patient, numbered in the order of their identifiers", "INTEGER")


def of_patient(table: str, columns: str) -> Parent:
    return over(table, columns, "patient")


def _date(name: str, description: str, *ways: Derivation) -> Column:
    return label(name, description, *ways, type="DATE")


def _rule(words: str, *parents: Parent, settings: str = "") -> Derivation:
    keys = " ".join(key if "." in key else f"registry.{key}" for key in settings.split())
    return method(words, *parents, settings=keys, source=USRDS)


def _merged(column: str, how: str = "from the most trusted source", *others: Parent) -> Derivation:
    return _rule(
        how,
        of_patient("inputs.patients", f"{column} source"),
        of_patient("aliases", "patient_number"),
        *others,
        settings="sources vague",
    )


_TREATMENTS = of_patient("inputs.treatments", "start_date modality end_date end_reason donor")
_TRANSPLANTS = of_patient("inputs.transplants", "transplant_date donor failure_date source")
_FLAT = of_patient("inputs.patients", "first_service_date modality transplant_date donor failure_date")
_TOLD_DEATH = of_patient("inputs.treatments", "start_date modality end_date end_reason")
_CLAIMS = of_patient("inputs.claims", "service_date amount type")
_FOLLOWED = of_patient("people", "first_service_date death_date end_date")
_SPELL = _rule(
    "treatment rows, their ends, transplants and failures in order of date, with inferred loss and the 60-day rule",
    _FOLLOWED,
    _FLAT,
    of_patient("inputs.payers", "start_date end_date payer"),
    _TREATMENTS,
    _TRANSPLANTS,
    of_patient("inputs.claims", "service_date type"),
    over("registry_period", "claims_from claims_to"),
    settings="sources same_transplant_days settled_days lost_after_days never_lost_days dialysis_claims"
    " gap_days temporary_dialysis_days secondary_payers",
)
_GRAFT = _rule(
    "reports reconciled by priority and the 30-day rule",
    _FOLLOWED,
    _TRANSPLANTS,
    _TREATMENTS,
    _FLAT,
    settings="sources same_transplant_days gap_days temporary_dialysis_days",
)
_THERAPY = method(
    "as given",
    of_patient("inputs.treatments", "start_date modality therapy end_date"),
    of_patient("inputs.patients", "first_service_date modality"),
)
_LISTING = method(
    "to the first of a transplant, death, removal and the end of follow-up; rows that overlap are joined",
    of_patient("inputs.waiting_list", "listed_date removed_date removal_reason"),
    of_patient("grafts", "transplant_date"),
    _FOLLOWED,
)
_PAID = _rule(
    "from a month paid in full to the last of three that are not",
    _CLAIMS,
    settings="dialysis_claims monthly_payment unpaid_months",
)
_STAY = _rule("stays that overlap or touch, joined", of_patient("inputs.admissions", "admission_date discharge_date"))
_SECONDARY = _rule("as given", of_patient("inputs.payers", "start_date end_date payer"), settings="secondary_payers")
EVERY_ROW = tuple(
    over(f"inputs.{name}", "*") for name in ("patients", "identifiers", "treatments", "transplants", "claims")
)
_LATEST = tuple(
    over(f"inputs.{table}", column, f"last:{column}")
    for table, columns in {
        "patients": "first_service_date death_date last_seen_date transplant_date failure_date",
        "treatments": "start_date end_date",
        "transplants": "transplant_date failure_date",
    }.items()
    for column in columns.split()
)
_RULES = "period registry"


def _set_or(setting: str, words: str, *parents: Parent, also: str = "") -> tuple[Derivation, Derivation]:
    return method(words, *parents, settings=f"{setting} {also}").where(**{setting: None}), method(
        "as set", settings=setting
    )


def _covered(table: str, column: str) -> tuple[Column, ...]:
    return tuple(
        _date(
            f"{table}_{end}",
            f"The {which} day that the {table} are complete for",
            *_set_or(
                f"registry.{table}_{end}",
                f"by their {which} month",
                over(f"inputs.{table}", column, f"{which}:{column}"),
            ),
        )
        for end, which in (("from", "first"), ("to", "last"))
    )


def flow_columns(rules: str, counted: Derivation) -> tuple[Column, ...]:
    return (
        key("stage", "The rule's place in the order", "INTEGER"),
        label("rule", rules),
        tally("removed", "patients", "Removed by the rule", counted),
        tally(
            "remaining",
            "patients",
            "Left after it",
            counted.where(stage=0),
            method(
                "those at the start, less all removed so far",
                over(SELF, "removed", "stage<="),
                over(SELF, "remaining", stage=0),
            ),
        ),
    )


def _of_patients(name: str, description: str, *columns: Column) -> Table:
    return Table(name, _STEP, description, columns, confidential=True)


TABLES = (
    Table(
        "registry_period",
        _STEP,
        "The years and days that the registry covers, in one row.",
        (
            key("last_year", "The last year reported", "INTEGER"),
            label(
                "first_year",
                "The first year reported",
                *_set_or(
                    "period.first_year",
                    "that in which the first patient is observed",
                    over("people", "observed_from", "first:observed_from"),
                ),
                type="INTEGER",
            ),
            _date(
                "followed_to",
                "The last day of follow-up",
                *_set_or(
                    "period.followed_to",
                    "the end of last_year, or else of the data's last month",
                    *_LATEST,
                    also="period.last_year",
                ),
            ),
            label(
                "preliminary_from",
                "The first year marked preliminary",
                calc("last_year + 1 - preliminary_years", settings="period.preliminary_years"),
                type="INTEGER",
            ),
            _date(
                "reported_to",
                "The last day on which reports were taken in; NULL without reported_date",
                *_set_or("period.reported_to", "the latest", over("people", "reported_date", "last:reported_date")),
            ),
            *_covered("claims", "service_date"),
            *_covered("admissions", "admission_date"),
        ),
    ),
    Table(
        "cohort_flow",
        _STEP,
        "From the rows of `patients` to the patients analysed.",
        flow_columns(
            "rows_read; filtered by `where`; rejected on reading; duplicates merged; minimal_data, with no first"
            " service in any table; impossible_dates, given all their rows; first service after_follow_up;"
            " entry_after_end, with an entry_date after the death or the end of follow-up",
            method("counted as the histories are built", *EVERY_ROW, settings=_RULES, source=USRDS),
        ),
    ),
    Table(
        "history_changes",
        _STEP,
        "How often each rule that mends or merges rows was applied.",
        (
            key("rule", "What was done or found"),
            tally(
                "count",
                "cases",
                "How often",
                method(
                    "counted as the histories are built",
                    *EVERY_ROW,
                    over("inputs.admissions", "*"),
                    over("inputs.payers", "*"),
                    settings=_RULES,
                ),
            ),
        ),
    ),
    _of_patients(
        "aliases",
        "Every identifier of each patient.",
        key("patient_id", "An identifier"),
        label(
            "patient_number",
            "The patient",
            method(
                "identifiers joined by any chain of links",
                of_patient("inputs.patients", "patient_id"),
                of_patient("inputs.identifiers", "patient_id same_as"),
            ),
            type="INTEGER",
        ),
        label("excluded_by", "The rule of cohort_flow that removed the patient, if any"),
    ),
    _of_patients(
        "people",
        "The patients analysed.",
        _NUMBER,
        label("patient_id", "The first of the patient's identifiers"),
        _date(
            "birth_date",
            "Date of birth",
            method(
                "the best known, then the most trusted source's; a year is 1 July, a month the 15th, and a whole age"
                " half a year more; never after the first service",
                of_patient(
                    "inputs.patients", "birth_date birth_year birth_month age_at_start first_service_date source"
                ),
                of_patient("aliases", "patient_number"),
                over(SELF, "first_service_date", "patient"),
                settings="registry.sources",
            ),
        ),
        _date(
            "first_service_date",
            "Day 1",
            _rule(
                "the earliest of its sources",
                of_patient("inputs.patients", "first_service_date transplant_date"),
                _TREATMENTS,
                _TRANSPLANTS,
                of_patient("inputs.claims", "service_date type"),
                settings="dialysis_claims",
            ),
        ),
        _date(
            "observed_from",
            "The first day that the patient is counted or at risk",
            method(
                "the later of first_service_date and the earliest entry_date",
                over(SELF, "first_service_date", "patient"),
                of_patient("inputs.patients", "entry_date"),
            ),
        ),
        label(
            "is_incident",
            "Whether the registry had the patient from the start",
            method(
                "observed_from is at most gap_days after first_service_date",
                over(SELF, "first_service_date observed_from", "patient"),
                settings="registry.gap_days",
            ),
            type="BOOLEAN",
        ),
        _date(
            "reported_date",
            "The day on which the registry learnt of the patient",
            method("the earliest", of_patient("inputs.patients", "reported_date")),
        ),
        _date(
            "death_date",
            "Date of death, even if after follow-up",
            _merged("death_date", "from the most trusted source, or else from treatments", _TOLD_DEATH),
        ),
        label("death_cause", "Cause of death", _merged("death_cause", "from the most specific source")),
        label(
            "cause_group",
            "The ERA's group of that cause, if the study asks for it",
            method(
                "by the lists of codes and words",
                of_patient("inputs.patients", "death_cause source"),
                over(SELF, "death_cause", "patient"),
                settings="registry.era_groups registry.cause_groups",
            ),
        ),
        _date(
            "end_date",
            "The last day of follow-up",
            method(
                "the earliest of death, last_seen_date and followed_to, or a later death where those count",
                of_patient("inputs.patients", "death_date last_seen_date"),
                _TOLD_DEATH,
                over("registry_period", "followed_to"),
                settings="registry.deaths_after_last_seen",
            ),
        ),
        label("died", "Whether follow-up ended in death", calc("death_date == end_date"), type="BOOLEAN"),
    ),
    _of_patients(
        "traits",
        "Each patient's labels, from the most specific source.",
        _NUMBER,
        label(
            STRATA,
            "Every label of `patients`, `diabetes` and, on request, `disease_group`",
            _rule(
                "the most specific, then the most trusted source's",
                of_patient("inputs.patients", "*"),
                of_patient("inputs.transplants", "*"),
                settings="sources vague diabetes era_groups disease_groups",
            ),
        ),
    ),
    _of_patients(
        "spells",
        "Each patient's time, divided by modality.",
        _NUMBER,
        key("start_date", "The spell's first day", "DATE"),
        _date("last_date", "Its last day", _SPELL),
        label("modality", "The modality", _SPELL),
        label("graft", "The number of transplants so far", _GRAFT, type="INTEGER"),
    ),
    _of_patients(
        "grafts",
        "The transplants.",
        _NUMBER,
        key("graft", "1 for the patient's first", "INTEGER"),
        _date("transplant_date", "Its date", _GRAFT),
        label("donor", "living, deceased or unknown", _GRAFT),
        _date("failure_date", "The day that dialysis resumed or the next graft was given", _GRAFT),
    ),
    _of_patients(
        "placements",
        "Where each patient is treated.",
        _NUMBER,
        key("start_date", "From this day", "DATE"),
        label(
            "facility",
            "The facility",
            method(
                "as given, or that of an earlier episode which goes on",
                of_patient("inputs.treatments", "start_date modality facility end_date end_reason"),
                of_patient("inputs.patients", "first_service_date facility"),
            ),
        ),
    ),
    _of_patients(
        "therapies",
        "The rows of dialysis of the patients who have had a finer kind of it.",
        _NUMBER,
        key("start_date", "From this day", "DATE"),
        key("therapy", "The finer kind, or else the modality"),
        label("modality", "Its modality", _THERAPY),
        _date("last_date", "The row's end_date, or else the end of follow-up", _THERAPY),
    ),
    _of_patients(
        "listings",
        "Times on the waiting list.",
        _NUMBER,
        key("listed_date", "The first day", "DATE"),
        _date("last_date", "The last day", _LISTING),
        label("outcome", "transplant, death, removal or censored", _LISTING),
    ),
    _of_patients(
        "stays",
        "Hospital stays.",
        _NUMBER,
        key("admission_date", "The first day", "DATE"),
        _date("discharge_date", "The day of discharge", _STAY),
    ),
    _of_patients(
        "paid_spans",
        "The times for which dialysis claims are complete.",
        _NUMBER,
        key("start_date", "The first day", "DATE"),
        _date("end_date", "The last day", _PAID),
    ),
    _of_patients(
        "last_claims",
        "Each patient's last claim.",
        _NUMBER,
        _date(
            "last_claim_date",
            "Its day",
            method(
                "the latest while alive, up to the end of the claims, of follow-up and of the last year",
                of_patient("inputs.claims", "service_date"),
                of_patient("people", "birth_date death_date"),
                over("registry_period", "last_year followed_to claims_to"),
            ),
        ),
    ),
    _of_patients(
        "secondary_spans",
        "The times under a secondary payer.",
        _NUMBER,
        key("start_date", "The first day", "DATE"),
        _date("end_date", "The last day", _SECONDARY),
    ),
)

PERIOD = over("registry_period", "first_year followed_to")
HISTORY = (
    of_patient("people", "birth_date first_service_date observed_from is_incident death_date death_cause end_date"),
    of_patient("spells", "last_date modality graft"),
    of_patient("grafts", "transplant_date donor failure_date"),
    of_patient("traits", "*"),
    of_patient("placements", "facility"),
    of_patient("therapies", "modality last_date"),
    PERIOD,
)
"""What any count of patients is made from."""

LISTINGS = of_patient("listings", "last_date outcome")

PRELIMINARY = label(
    "preliminary",
    "Whether late reports are likely to change the year; only for results from patient rows",
    calc("year >= preliminary_from", over("registry_period", "preliminary_from")),
    type="BOOLEAN",
)

STEPS = (
    Step(
        _STEP,
        None,
        ("registry", "period", "max_rejected"),
        needs=(("inputs.patients",),),
        when=has_input(*(table.name for table in patient_inputs.TABLES if table.of_patients)),
        # Otherwise the end of follow-up depends on everybody's dates, and each history on it.
        splits=lambda study: bool(study.period.followed_to or study.period.last_year),
    ),
)

COUNTS = (
    *(Count("cohort_flow", name, hides=name) for name in ("removed", "remaining")),
    Count("history_changes", "count"),
)
WITHOUT_COUNTS = ("registry_period",)
