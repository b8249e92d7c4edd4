"""Saying how much each convention changed a step's counts, and which key changes it."""

from dataclasses import dataclass

from renalflow.catalog.disclosure import BY_CONVENTION
from renalflow.problems import caution, number_of
from renalflow.registry.rules import Rules


@dataclass(frozen=True)
class Convention:
    """`effect` has {n} for so many of `noun`, which must be a word that disclosure control knows for a count."""

    noun: str
    effect: str
    remedy: str


_FROM_DAY_1 = "Set {entry_key} to 1 to count from the first service."
_NOT_ADMITTED = "admission rates leave out {n} "

CONVENTIONS = {
    "late_entry": Convention(
        "patient",
        "incidence leaves out {n} whose entry_date is more than registry.gap_days after the first service",
        "Raise it if that is only a delay in registering them.",
    ),
    "grafts_without_listing": Convention(
        "patient",
        "the waiting list's transplants leave out {n} with a deceased donor's graft and no listing that ends in it",
        "Give removal_reason if they were removed for it, or set period.first_year if the list starts later.",
    ),
    "moved_in": Convention(
        "patient",
        "the caseload's entrants leave out {n} whose entry_date is more than registry.gap_days after the first service",
        "If more will move in, give a scenario its own entrants.",
    ),
    "excluded_causes": Convention(
        "patient",
        "death rates leave out all the time and the death of {n} who died of a cause in events.excluded_causes",
        "Set it to [] to count them.",
    ),
    "censored_causes": Convention(
        "death", "death rates leave out {n} from a cause in events.censored_causes", "Set it to [] to count them."
    ),
    "early_deaths": Convention("death", "death rates leave out {n} before day {entry_day}", _FROM_DAY_1),
    "unsettled_years": Convention(
        "patient-year",
        "the cohorts hemodialysis, peritoneal and transplant leave out {n} begun too soon after a change of modality",
        "Set registry.settled_days to 0 to count them.",
    ),
    "at_risk_while_away": Convention(
        "patient",
        "death rates keep {n} at risk after loss or recovery, to the year's end",
        "Set events.censor_at to [lost, recovered] to end their time there.",
    ),
    "young_diabetics": Convention(
        "patient",
        "death rates count {n} under {nondiabetic_below} as non-diabetic, though not recorded so",
        "Set death_rates.nondiabetic_below to 0 to take them as recorded.",
    ),
    "after_graft_failure": Convention(
        "patient-year",
        _NOT_ADMITTED + "begun soon after a graft failure",
        "Set events.days_after_graft_failure to 0 to count them.",
    ),
    "secondary_payer_years": Convention(
        "patient-year", _NOT_ADMITTED + "under a secondary payer", "Set registry.secondary_payers to [] to count them."
    ),
    "unpaid_years": Convention(
        "patient-year",
        _NOT_ADMITTED + "begun on dialysis outside a paid span",
        "Lower registry.monthly_payment to count more of them.",
    ),
    "years_without_claims": Convention(
        "patient-year",
        "admission rates count {n} with a graft and no claim then or later",
        "If the admissions come from the claims, set events.admissions_need_claims to true.",
    ),
    "old_recipients": Convention(
        "patient",
        "first transplant rates leave out {n} transplanted at {transplant_under_age} or over",
        "Raise events.transplant_under_age to count them.",
    ),
    "early_deaths_in_survival": Convention(
        "death", "the survival of all_esrd and dialysis leaves out {n} before day {entry_day}", _FROM_DAY_1
    ),
    "earlier_cohorts": Convention(
        "patient",
        "survival from the first service leaves out {n} who entered in the study's years but started before them",
        "Remove period.first_year to follow them from their entry.",
    ),
    "followed_while_away": Convention(
        "patient",
        "survival follows {n} on after loss or recovery",
        "Set survival.censor_at to [lost, recovered] to censor them there.",
    ),
    "unsettled_periods": Convention(
        "patient",
        "payments put {n} under other_dialysis, being new to their modality at the period's start",
        "Set registry.settled_days to 0, or add [daily_modality] to payments.by.",
    ),
    "secondary_payer": Convention(
        "patient",
        "payments leave out {n} under a secondary payer",
        "Set registry.secondary_payers to [] to count them.",
    ),
}


def entry_words(section: str, own: int | None, usual: int) -> dict[str, object]:
    """The entry day, and the key that set it: the section's `own`, or else the registry's."""
    return {"entry_day": own or usual, "entry_key": f"{section if own else 'registry'}.entry_day"}


def say_conventions(rules: Rules, step: str, **settings: object) -> None:
    """Warn of each convention in sql/conventions/<step>.sql that changed a count. `settings` fill in its words."""
    with rules.joins_as_written():
        tallied = rules.tally(rules.text(f"conventions/{step}"), ["n"])
        changed = rules.records(f"FROM {tallied} WHERE n > 0 ORDER BY convention")
    for row in changed:
        convention = CONVENTIONS[row["convention"]]
        words = f"{BY_CONVENTION} {convention.effect}. {convention.remedy}"
        caution(words.format(n=number_of(row["n"], convention.noun), **settings))
