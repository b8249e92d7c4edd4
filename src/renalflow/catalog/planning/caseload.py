"""Result tables of the caseload model."""

from renalflow.catalog.disclosure import Count, Follows
from renalflow.catalog.registry.histories import HISTORY
from renalflow.catalog.schema import (
    NOTE,
    SELF,
    Column,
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

_STEP, _MAJONE = "project_caseload", "Majone 1975, section IV"
_MOVES = over("caseload_moves", "patients")
_FITTED = "caseload.states caseload.ages caseload.fit_years"
_SCENARIO = key("scenario", "The scenario of `caseload`")
_YEAR = key("year", "Years from the starting stock, or the calendar year if `first_year` is set", "INTEGER")
_STATE = key("state", "S1 is the first year on dialysis, and the last S holds all later ones; or graft")
_FROM_AGE = key("from_age", "The lowest age at first service in the group", "INTEGER")
_RESOURCE = key("resource", "cost, physicians, nurses, technicians, centre_places, home_places or organs")
_OF_RESOURCE = "{currency}, staff, patients or organs"
_PEOPLE = (
    "stay transplant graft_failure graft_death stock graft_stock entrants growth recruitment accepted ages age_limit"
    " organs"
)


def _own(keys: str) -> str:
    return " ".join(f"caseload.scenarios.[scenario].{name}" for name in keys.split())


def _modelled(words: str, *parents: Parent, settings: str = "") -> Derivation:
    keys = f"{_own(_PEOPLE)} {_FITTED} caseload.first_year {settings}"
    return method(words, _MOVES, *parents, settings=keys, source=_MAJONE)


_RECURSION = _modelled("n(T) = n(T − 1) P + R(T) p0")
_LIMIT = _modelled("R p0 (I − P)⁻¹")
_CAPACITY = method("as set", settings=f"caseload.capacity {_own('capacity organs')}")
_NEED = _modelled(
    "patients in centres and at home, less not_dialysed, with grafts and transplants, times what each needs",
    settings=f"caseload.costs caseload.staff {_own('costs staff home_share not_dialysed')}",
)


def _totals(table: str, on: str, way: Derivation) -> tuple[Column, ...]:
    return (
        value("patients", "patients", "All patients", calc("sum(patients)", over(table, "patients", on))),
        value("on_dialysis", "patients", "Those on dialysis", calc("patients - with_graft")),
        value("with_graft", "patients", "Those with a working graft", way),
        value("transplants", "transplants", "Transplants in the year", way),
    )


_NEEDS = (
    _RESOURCE,
    value("needed", _OF_RESOURCE, "What the year's patients need", _NEED),
    value("capacity", _OF_RESOURCE, "What is available; NULL if no limit is set", _CAPACITY),
    value("load", "ratio", "Need over capacity", calc("needed / capacity")),
    label(
        "exceeded",
        "Whether more is needed than there is",
        method("needed > capacity", own("needed capacity")),
        type="BOOLEAN",
    ),
)
_YEARS_NEEDS = over("caseload_needs", "needed capacity", "scenario resource")
_DISCOUNTED = "caseload.discount_rate caseload.horizon_years"

PROJECTED = (
    Table(
        "caseload",
        _STEP,
        "The expected patients in each state. A scenario's rows for one year add up to its total.",
        (_SCENARIO, _YEAR, _STATE, value("patients", "patients", "Expected patients", _RECURSION)),
    ),
    Table(
        "caseload_by_age",
        _STEP,
        "The same, by age group.",
        (
            _SCENARIO,
            _YEAR,
            key("age_group", "Ages on entry"),
            _STATE,
            value("patients", "patients", "Expected patients", _RECURSION),
        ),
    ),
    Table(
        "caseload_covariances",
        _STEP,
        "Chance variation of the numbers in two states, given the model's figures. With itself, a state's variance.",
        (
            _SCENARIO,
            _YEAR,
            _STATE,
            key("other_state", "The second state"),
            value(
                "covariance",
                "patients squared",
                "Covariance",
                _modelled(
                    "V(T) = Pᵀ V(T − 1) P + diag(n P) − Pᵀ diag(n) P + the entrants' covariance",
                    settings="caseload.entrant_variation",
                ),
            ),
            NOTE,
        ),
    ),
    Table(
        "caseload_totals",
        _STEP,
        "Each year's total. Its limits hold chance variation alone, not error in the model's figures.",
        (
            _SCENARIO,
            _YEAR,
            *_totals("caseload", "scenario year", _RECURSION),
            value("admitted", "patients", "Entrants admitted", _modelled("entrants × growth^T × accepted")),
            value(
                "sd",
                "patients",
                "Standard deviation of the total",
                calc("sum(covariance) ** 0.5", over("caseload_covariances", "covariance", "scenario year")),
            ),
            *limits("patients", method("patients ∓ z × sd, and at least 0", own("patients sd"))),
            NOTE,
        ),
    ),
    Table("caseload_needs", _STEP, "Each year's needs against capacity.", (_SCENARIO, _YEAR, *_NEEDS)),
    Table(
        "caseload_constraints",
        _STEP,
        "When each limit is first passed, and which binds first.",
        (
            _SCENARIO,
            _RESOURCE,
            value("capacity", _OF_RESOURCE, "What is available", _CAPACITY),
            value(
                "peak",
                _OF_RESOURCE,
                "The greatest yearly need",
                method("the greatest over the years", _YEARS_NEEDS, settings="caseload.horizon_years"),
            ),
            label(
                "first_exceeded",
                "The first year in which need passes capacity",
                method("the earliest such year", _YEARS_NEEDS, settings="caseload.horizon_years"),
                type="INTEGER",
            ),
            label(
                "binds_first",
                "Whether it is passed, and no other limit sooner",
                method("the earliest of the scenario's limits", over(SELF, "first_exceeded", "scenario")),
                type="BOOLEAN",
            ),
            NOTE,
        ),
    ),
    Table(
        "steady_state",
        _STEP,
        "The patients in each state once as many leave as enter.",
        (_SCENARIO, _STATE, value("patients", "patients", "Expected patients", _LIMIT), NOTE),
    ),
    Table(
        "steady_state_totals",
        _STEP,
        "The steady state's total.",
        (_SCENARIO, *_totals("steady_state", "scenario", _LIMIT), NOTE),
    ),
    Table("steady_state_needs", _STEP, "The steady state's yearly needs against capacity.", (_SCENARIO, *_NEEDS)),
    Table(
        "caseload_options",
        _STEP,
        "The scenarios that have costs, for the frontier.",
        (
            key("analysis", "caseload"),
            key("strategy", "The scenario"),
            value(
                "cost",
                "{currency}",
                "Present value of the costs",
                method(
                    "Σ cost / (1 + discount_rate)^T, from year 1",
                    over("caseload_needs", "needed", "scenario", resource="cost"),
                    settings=_DISCOUNTED,
                ),
            ),
            value(
                "effect",
                "patient-years",
                "Discounted years on dialysis or with a graft",
                method(
                    "Σ patients / (1 + discount_rate)^T, from year 1",
                    over("caseload_totals", "patients", "scenario"),
                    settings=_DISCOUNTED,
                ),
            ),
            label("effect_unit", "patient-years"),
            label("scenario", "The scenario of `caseload`"),
        ),
    ),
    Table(
        "caseload_estimates",
        _STEP,
        "The registry's figures, which serve for whatever a scenario leaves out. Empty without patient rows.",
        (
            _FROM_AGE,
            key("quantity", "The scenario's key; or graft_share, the entrants with a graft by their first year's end"),
            key("state", "The state, for a figure that goes by state"),
            value(
                "estimate",
                "as the quantity",
                "The estimate",
                method(
                    "the last year's stock; shares of the moves; a log-linear Poisson trend in entrants",
                    _MOVES,
                    settings=_FITTED,
                ),
            ),
        ),
    ),
    Table(
        "caseload_backtest",
        _STEP,
        "The registry's last years, projected from the earlier ones alone. Empty without patient rows.",
        (
            key("year", "Calendar year", "INTEGER"),
            key("treatment", "dialysis or graft; NULL means both"),
            value(
                "projected",
                "patients",
                "Patients projected for 31 December",
                method(
                    "n(T) = n(T − 1) P + R(T) p0, on estimates up to fitted_to",
                    over("caseload_moves", "patients", "year<="),
                    settings=f"{_FITTED} caseload.backtest_years",
                ),
            ),
            tally(
                "observed",
                "patients",
                "Patients counted",
                method("the moves that end in the treatment", over("caseload_moves", "patients", "year")),
            ),
            value("error", "proportion", "The projection's relative error", calc("projected / observed - 1")),
            label("fitted_to", "The last year that the estimates use", type="INTEGER"),
        ),
    ),
)

COUNTED = Table(
    "caseload_moves",
    "count_moves",
    "The registry's patients by their treatment on 31 December, and a year before.",
    (
        key("year", "Calendar year", "INTEGER"),
        _FROM_AGE,
        key("origin", "A year before: dialysis, graft or none; or moved_in, for one who entered late in this year"),
        key("years_on_dialysis", "The year ends in a row on dialysis by then; 0 if not on it", "INTEGER"),
        key("destination", "At this year's end: dialysis, graft, or none if dead, lost or recovered"),
        tally(
            "patients",
            "patients",
            "Patients",
            method("the patients who made that move", *HISTORY, settings="caseload.ages caseload.scenarios"),
        ),
    ),
)

TABLES = (COUNTED, *PROJECTED)

STEPS = (
    Step(
        "count_moves",
        "caseload",
        keys_of("caseload", "ages scenarios"),
        when=has_input("patients"),
        splits=has_input("patients"),
    ),
    Step(_STEP, "caseload", ("caseload", "confidence")),
)

_SMALL_STOCK = "quantity LIKE '%stock' AND estimate > 0 AND estimate < $threshold"
_FEW_MOVES = """quantity NOT IN ('stock', 'graft_stock', 'entrants', 'growth') AND EXISTS (
    FROM caseload_estimates AS base WHERE base.from_age = own.from_age AND base.state IS NOT DISTINCT FROM own.state
    AND base.quantity = CASE WHEN own.state IS NOT NULL THEN 'stock' WHEN own.quantity = 'graft_share' THEN 'entrants'
        ELSE 'graft_stock' END
    AND own.estimate > 0 AND least(own.estimate, 1 - own.estimate) * base.estimate < $threshold)"""
_SMALL_STATE = """EXISTS (SELECT 1 FROM caseload_estimates WHERE quantity LIKE '%stock' GROUP BY state
    HAVING sum(estimate) > 0 AND sum(estimate) < $threshold)"""
_SMALL_START = """year = (SELECT min(year) FROM {}) AND patients > 0 AND patients < $threshold
    AND EXISTS (FROM caseload_estimates)"""

COUNTS = (
    Count("caseload_moves", "patients", working=True),
    Count("caseload_backtest", "observed", keeps="projected"),
)
FOLLOWS = (
    Follows("caseload_estimates", "caseload_moves.patients", on="from_age", where=_FEW_MOVES),
    Follows("caseload_estimates", where=_SMALL_STOCK),
    *(Follows(table, where=_SMALL_START.format(table)) for table in ("caseload", "caseload_by_age")),
    *(
        Follows(table, where=f"EXISTS (FROM caseload_estimates WHERE {_SMALL_STOCK})", beside_exact=True)
        for table in ("caseload_estimates", "caseload_by_age")
    ),
    *(
        Follows(table, where=_SMALL_STATE, beside_exact=True)
        for table in ("caseload", "caseload_covariances", "caseload_totals")
    ),
)
MODELLED = tuple(table.name for table in PROJECTED if table.name not in ("caseload_estimates", "caseload_backtest"))
