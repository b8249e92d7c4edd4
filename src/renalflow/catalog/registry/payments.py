"""Result tables of a registry's payments."""

from renalflow.catalog.disclosure import Count, Follows
from renalflow.catalog.registry.histories import HISTORY, PERIOD, USRDS, flow_columns, of_patient
from renalflow.catalog.schema import (
    COHORT,
    NOTE,
    STRATA_KEYS,
    YEAR,
    Parent,
    Table,
    calc,
    key,
    limits,
    method,
    over,
    own,
    same,
    tally,
    value,
)
from renalflow.catalog.step import Step, has_input

FIRST_MONTH_DAYS = 30
"""The days from a transplant that hold most of the operation's cost."""

_STEP = "sum_payments"
_MONEY, _YEARLY = "{currency}", "{currency} per person-year"
_SETTINGS = "payments registry.payment_delay_days registry.settled_days events.year_days"
_COVERED = over("registry_period", "claims_from claims_to")
_PERIODS = (
    *HISTORY,
    of_patient("paid_spans", "end_date"),
    of_patient("secondary_spans", "end_date"),
    of_patient("last_claims", "last_claim_date"),
    of_patient("aliases", "patient_number"),
    _COVERED,
)
_CLAIMS = of_patient("inputs.claims", "service_date amount type specialty")
_AT_RISK = method("summed over the patients' intent-to-treat periods", *_PERIODS, settings=_SETTINGS, source=USRDS)
_PAID = (*_PERIODS, _CLAIMS, over("inputs.price_index", "index"))
_TOTAL = method(
    "over the claims of all known patients",
    over("inputs.claims", "service_date amount", "type"),
    over("aliases", "patient_number"),
    PERIOD,
    _COVERED,
    settings="payments.years",
)


def _whole(columns: str, *phases: str | None) -> Parent:
    return same("payments", columns, "cohort=treatment ...", phase=phases, type=None, specialty=None)


TABLES = (
    Table(
        "payments",
        _STEP,
        "Payments per year at risk, by the modality that a patient's period started with. The stratum"
        " daily_modality is that of each day.",
        (
            COHORT,
            key(
                "phase",
                "For transplants: first_year, made of first_month and rest_of_first_year; later_years, made of"
                " later_with_graft and later_after_failure. NULL means all",
            ),
            STRATA_KEYS,
            key("type", "The type of claim; NULL means all"),
            key("specialty", "The specialty; NULL means all"),
            tally("patients", "patients", "Patients with time at risk", _AT_RISK),
            tally("days", "days", "Days at risk", _AT_RISK),
            value("person_years", "person-years", "Years at risk", calc("days / 365.25")),
            value(
                "amount",
                _MONEY,
                "Payments in that time, at one year's prices if there is an index",
                method("the sum of the claims within the periods", *_PAID, settings=_SETTINGS, source=USRDS),
            ),
            value("per_year", _YEARLY, "Payments per year at risk", calc("amount / person_years", source=USRDS)),
            value(
                "se",
                _YEARLY,
                "Its standard error, for all claims together",
                method("that of a ratio of sums over patients", *_PAID, settings=_SETTINGS),
            ),
            *limits(_YEARLY, method("per_year ∓ z × se", own("per_year se"))),
        ),
    ),
    Table(
        "payment_totals",
        _STEP,
        "All claims as paid, whether or not they fall in a period at risk.",
        (
            YEAR,
            key("type", "The type of claim; NULL means all"),
            tally("claims", "claims", "Claim lines", _TOTAL),
            value("amount", _MONEY, "Payments", _TOTAL),
        ),
    ),
    Table(
        "payment_flow",
        _STEP,
        "From the registry's patients to those whose payments count.",
        flow_columns(
            "patients; outside_period, not followed in its years; no_claims in them; secondary_payer at any time in"
            " them; no_period, neither a paid month of dialysis nor a graft",
            method("counted as the periods are cut", *_PERIODS, settings=_SETTINGS, source=USRDS),
        ),
    ),
    Table(
        "unit_costs",
        _STEP,
        "Each treatment's yearly costs, from the payments.",
        (
            key("treatment", "The cohort of `payments`"),
            key("when", "every_year, first_year or later_years"),
            *(
                value(
                    name,
                    _MONEY,
                    description,
                    calc(source, _whole(source, None)).where(when="every_year"),
                    calc(source, _whole(source, "later_years")).where(when="later_years"),
                    method(
                        "the first month and the rest of the year, each weighed by its length",
                        _whole(source, "first_month", "rest_of_first_year"),
                        settings="events.year_days",
                    ),
                )
                for name, source, description in (
                    ("amount", "per_year", "The cost of a year"),
                    ("se", "se", "Its standard error"),
                )
            ),
            NOTE,
        ),
    ),
)

STEPS = (
    Step(
        _STEP,
        None,
        ("payments", "registry.payment_delay_days", "registry.settled_days", "events.year_days", "confidence"),
        when=has_input("claims"),
        splits=has_input("patients"),
    ),
)

_PAYMENT_KEYS = {"phase": "coalesce(phase, 'all')", "type": "NULL", "specialty": "NULL"}

COUNTS = (
    *(Count("payment_flow", name, hides=name) for name in ("removed", "remaining")),
    Count("payments", "patients", keys=_PAYMENT_KEYS),
    # A patient may be in several years or phases, but their days and payments add up.
    Count("payments", "days", keys=_PAYMENT_KEYS, value="days * $threshold"),
    Count("payment_totals", "claims"),
)
FOLLOWS = (Follows("unit_costs", "payments.per_year", on="", where="own.amount = other.per_year"),)
WITHOUT_COUNTS = ("inputs.price_index",)
