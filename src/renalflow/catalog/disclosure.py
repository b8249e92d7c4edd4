"""Which columns count real people or their events, and what else would give such a count back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

COUNT_UNITS = ("patients", "people", "cases", "deaths", "events", "transplants", "claims", "answers", "rows")
"""A column in one of these units is taken for a count, unless it is declared below not to be one."""

MODELLED = (
    *("caseload", "caseload_by_age", "caseload_covariances", "caseload_totals", "caseload_needs"),
    *("caseload_constraints", "caseload_options", "steady_state", "steady_state_totals", "steady_state_needs"),
    *("prevention_programme", "prevention_stages", "prevention_treatment", "prevention_summary", "prevention_options"),
    *("cost_benefit", "pathway_trace", "pathways_options", "model_trace", "model_options", "evpi"),
    *("inputs.treatment_entrants", "inputs.model_states", "inputs.model_transitions", "inputs.stage_losses"),
)
WITHOUT_COUNTS = (
    *(
        "registry_period",
        "population_totals",
        "life_expectancy",
        "rate_models",
        "warnings",
        "inputs.population",
        "inputs.life_table",
    ),
    *("inputs.price_index", "inputs.unit_costs", "inputs.disability_weights", "inputs.strategies", "inputs.samples"),
)
NOT_COUNTS = ("population", "expected", "projected")
"""Denominators and expected numbers, in any table."""

PLACES = ("unit", "facility", "centre", "center", "hospital", "region", "network", "state", "province", "county")
"""A table by one of these is not national."""

_PART_OF = {
    "cohort": {
        "all_esrd": "dialysis transplant",
        "dialysis": "hemodialysis peritoneal other_dialysis",
        "transplant": "living_donor deceased_donor",
    },
    "phase": {
        "all": "first_year later_years",
        "first_year": "first_month rest_of_first_year",
        "later_years": "later_with_graft later_after_failure",
    },
}
WHOLES = {
    key: {part: whole for whole, parts in wholes.items() for part in parts.split()} for key, wholes in _PART_OF.items()
}
"""By key, the value that each value is a part of."""


@dataclass(frozen=True)
class Count:
    """A column of counts. Those of one `quantity` add up wherever their keys say so; a NULL key means all.

    The keys are the table's own, with SQL in `keys` for any that is added, replaced or (as NULL) left out.
    """

    table: str
    column: str
    quantity: str = ""
    keys: Mapping[str, str] = field(default_factory=dict)
    keeps: str = ""
    """The values of its row that stay when it is hidden."""
    hides: str = ""
    """Or the only ones that go with it."""
    apart: str = "NULL"
    """Rows that differ in this count the same people over again."""
    copies: str = ""
    """A table.column whose cell is this one, if it has the same value and the keys that they share."""
    value: str = ""
    """SQL for the count, if the column only stands for it."""
    few: str = "false"
    """Rows that are of very few people, whatever the count."""
    worth: float = 0
    """Each key lowers a cell's worth by one, the year by a half. Cells worth less are hidden first."""
    working: bool = False
    """If most of its counts are small, all are hidden."""


_AT_RISK = "days person_years"
_FEW_AT_RISK = "person_years > 0 AND person_years <= $threshold - 1"
_DEATH = {"event": "'death'"}
_EVENT = {"event": "if(event LIKE 'death: %', 'death', event)", "cause": "if(event LIKE 'death: %', event[8:], NULL)"}
_STARTERS = {
    "cohort": "NULL",
    "measure": """CASE WHEN cohort = 'all_esrd_from_day_1' THEN 'incidence' WHEN cohort = 'dialysis_from_day_1'
        THEN 'dialysis' WHEN cohort LIKE '%_donor%' THEN replace(cohort, '_graft', '') ELSE 'cohort ' || cohort END""",
}
_MODALITY = {"measure": "if(measure = 'year_end', 'point_prevalence', 'incidence')"}
_PAID = {"phase": "coalesce(phase, 'all')", "type": "NULL", "specialty": "NULL"}
_IN_ALL = {"time": "'inf'::DOUBLE"}
_ESTIMATE = "survival se lower upper"
_FUNNEL = "funnel_lower funnel_upper alarm_lower alarm_upper"
_OVERDISPERSED = "phi tau_squared " + " ".join(f"overdispersed_{name}" for name in (*_FUNNEL.split(), "position"))

GRID = "curve_points"
"""Kaplan-Meier curves read off at round times, with the events so far. It takes the place of `survival_curves`."""

OUTCOMES_OF_ROWS = ("rows_used", "rows_rejected", "rows_filtered", "rows_totals")
ACCOUNTS = ("cohort_flow", "payment_flow", "data_quality", "history_changes")
"""The tables whose counts the warnings repeat."""

BY_CONVENTION = "By convention,"
"""How a warning starts whose count may be the difference of two cells, and so give back a hidden one."""

COUNTS = (
    *(Count(flow, name, hides=name) for flow in ("cohort_flow", "payment_flow") for name in ("removed", "remaining")),
    *(Count("data_quality", name, hides=name) for name in ("rows_read", *OUTCOMES_OF_ROWS)),
    Count("history_changes", "count"),
    Count("counts", "cases", "cases", working=True),
    Count("modality_counts", "patients", "cases", _MODALITY, working=True),
    Count("rate_cells", "cases", "cases", keeps="population weight", apart="grouped_by", working=True),
    Count("rates", "cases", "cases", keeps="population", apart="grouped_by", worth=0.2),
    Count("indirect_rates", "observed", "cases", keeps="expected reference_rate", apart="grouped_by"),
    Count("inputs.standard", "cases", keeps="population"),
    Count("transplant_waits", "patients", "cases", _STARTERS),
    Count("exposure", "deaths", "events", _DEATH, _AT_RISK, few=_FEW_AT_RISK),
    Count("death_rates", "deaths", "events", _DEATH, _AT_RISK, few=_FEW_AT_RISK),
    Count(
        "deaths_by_cause", "deaths", "events", _DEATH | {"death_cause": "NULL", "cause": "death_cause"}, working=True
    ),
    Count("event_exposure", "events", "events", _EVENT, _AT_RISK, few=_FEW_AT_RISK),
    Count("event_rates", "events", "events", _EVENT, f"{_AT_RISK} dispersion", few=_FEW_AT_RISK),
    Count("pooled_rates", "events", "events", _EVENT, f"{_AT_RISK} dispersion", few=_FEW_AT_RISK),
    Count(
        "facility_ratios",
        "observed",
        "events",
        {"cohort": "cohort", "kind": "NULL", "unit": "kind || unit"},
        hides="ratio lower upper position",
        apart="kind",
        few=_FEW_AT_RISK,
    ),
    Count("transplant_death_rates", "patients"),
    Count("transplant_death_rates", "deaths", keeps="patients", few="patients - deaths BETWEEN 1 AND $threshold - 1"),
    Count("payments", "patients", keys=_PAID),
    # A patient may be in several years or phases, but their days and payments add up.
    Count("payments", "days", keys=_PAID, value="days * $threshold"),
    Count("payment_totals", "claims"),
    Count("caseload_moves", "patients", working=True),
    Count("caseload_backtest", "observed", keeps="projected"),
    Count("survival_summary", "patients", "cases", _STARTERS),
    Count("survival_summary", "events", "ended", _IN_ALL, "patients mean_age observed_to horizon", worth=0.2),
    Count("log_rank", "observed", "ended", _IN_ALL, "degrees_of_freedom", apart="grouped_by"),
    Count("survival", "events", "ended"),
    Count("survival", "at_risk", hides="at_risk"),
    Count(GRID, "events", "ended", worth=-0.4),
    Count(
        "cumulative_incidence",
        "events",
        keys={"outcome": "nullif(outcome, 'event_free')"},
        copies="survival.events",
        worth=-0.7,
    ),
    Count("cumulative_incidence", "at_risk", keys={"outcome": "NULL"}, hides="at_risk", copies="survival.at_risk"),
    Count("adjusted_survival", "patients", "cases", _STARTERS | {"time": "NULL"}, apart="grouped_by"),
    Count("cox_models", "patients", copies="survival_summary.patients"),
    Count("cox_models", "events", keeps="patients", few="patients - events BETWEEN 1 AND $threshold - 1"),
    Count("inputs.survival_points", "n", keys={"time": "NULL"}, copies="survival_summary.patients"),
    Count("inputs.survival_points", "survival", keeps="n", value="round(n * (1 - survival))"),
    Count(
        "cohorts",
        "patients",
        "cases",
        {"treatment": "NULL", "measure": "coalesce(measure, 'treatment ' || treatment)", "year": "counted_in"},
        apart="treatment",
        copies="survival_summary.patients",
    ),
    Count("inputs.cohorts", "patients", copies="cohorts.patients"),
    Count("dalys", "patients", keeps="disability_weight", copies="cohorts.patients"),
    Count("costs", "patients", keeps="first_year later_years once", copies="dalys.patients"),
    Count("pathways", "patients", copies="cohorts.patients"),
    Count("pathways", "patients", copies="inputs.cohorts.patients"),
    Count("disability_weights", "answers", hides="minimum maximum"),
)


@dataclass(frozen=True)
class Follows:
    """Columns that are hidden in the rows, `own`, for which `source` has a row, `other`, with a hidden cell.

    `source` is table.column. The rows must agree in the keys `on`, by default all that they share, and meet `where`.
    With no source, `where` alone decides. With no `columns`, every value is hidden. A count of zero always stays.
    """

    table: str
    source: str = ""
    columns: str = ""
    on: str | None = None
    but: str = ""
    """Shared keys that need not agree."""
    where: str = "true"
    having: str = ""
    """A condition on those other rows that are of one age band, taken together."""


REFERENCE = "$reference"
"""In `where`: the other row is the one that this row is compared with."""

WITHIN = "$within"
"""In `where`: the other row has every stratum that this one has, apart from age."""

_FITS = ("survival_fits", "survival_parameters", "survival_covariance", "fitted_survival")
_OF_BAND = (
    "own.cohort = other.cohort AND own.age_from <= coalesce(other.age_to, 999) AND other.age_from <="
    " coalesce(own.age_to, 999)"
)
_TOTAL = "own.age IS NULL"
_INCREMENTS = "incremental_cost incremental_effect icer"
_LIMITS = " ".join(
    f"{name}{end}" for name in (*_INCREMENTS.split(), "incremental_net_benefit") for end in ("", "_lower", "_upper")
)
# The variance of a level's log ratio is at least 1 / its events.
_FEW_EVENTS = "se * se * $threshold > 1"
_UNSMOOTHED = """bool_and(other.rate = other.observed_rate)
    OR EXISTS (FROM lineage.settings WHERE key = 'remaining_life.rates' AND value = '"observed"')"""
_SMALL_STOCK = "quantity LIKE '%stock' AND estimate > 0 AND estimate < $threshold"
_FEW_MOVES = """quantity NOT IN ('stock', 'graft_stock', 'entrants', 'growth') AND EXISTS (
    FROM caseload_estimates AS base WHERE base.from_age = own.from_age AND base.state IS NOT DISTINCT FROM own.state
    AND base.quantity = CASE WHEN own.state IS NOT NULL THEN 'stock' WHEN own.quantity = 'graft_share' THEN 'entrants'
        ELSE 'graft_stock' END
    AND own.estimate > 0 AND least(own.estimate, 1 - own.estimate) * base.estimate < $threshold)"""
_SMALL_STATE = """EXISTS (SELECT 1 FROM caseload_estimates WHERE quantity LIKE '%stock' GROUP BY state
    HAVING sum(estimate) > 0 AND sum(estimate) < $threshold)"""

ANALYSED = ("sensitivity", "tornado", "break_even")
"""Their rows name a cell of another table, and are hidden with it."""

FOLLOWS = (
    Follows("rate_ratios", "rates.rate"),
    Follows("rate_ratios", "rates.rate", on="measure grouped_by", where=REFERENCE),
    Follows("rate_trends", "rates.rate", "annual_percent_change lower upper", but="year"),
    *(
        Follows(table, where=_FEW_AT_RISK)
        for table in ("exposure", "death_rates", "event_exposure", "event_rates", "pooled_rates", "facility_ratios")
    ),
    Follows("death_rate_errors", "death_rates.rate"),
    # The lifetimes at the two ends of a band give its death rate, and each lifetime follows from a younger one.
    Follows(
        "remaining_life",
        "death_rates.deaths",
        "years se lower upper",
        on="cohort",
        where=f"{WITHIN} AND own.age_from <= other.age_from",
        having=f"count(*) = 1 OR sum(other.deaths) < $threshold AND ({_UNSMOOTHED})",
    ),
    Follows("rate_model_terms", where=_FEW_EVENTS),
    Follows("facility_ratios", "facility_ratios.observed", _OVERDISPERSED, on="kind event"),
    Follows("unit_costs", "payments.per_year", on="", where="own.amount = other.per_year"),
    Follows("costs", "unit_costs.amount", "first_year later_years once", on="treatment"),
    Follows("caseload_estimates", "caseload_moves.patients", on="from_age", where=_FEW_MOVES),
    Follows("caseload_estimates", where=f"EXISTS (FROM caseload_estimates WHERE {_SMALL_STOCK})"),
    Follows("caseload_by_age", where=f"EXISTS (FROM caseload_estimates WHERE {_SMALL_STOCK})"),
    *(Follows(table, where=_SMALL_STATE) for table in ("caseload", "caseload_covariances", "caseload_totals")),
    Follows("survival", "survival_summary.patients"),
    Follows("survival", columns=_ESTIMATE, where="at_risk BETWEEN 1 AND $threshold - 1"),
    *(
        Follows(table, "inputs.survival_points.survival", but="time", where="own.survival = other.survival")
        for table in ("survival", "survival_curves")
    ),
    Follows("survival_differences", "survival.survival"),
    Follows("survival_differences", "survival.survival", on="cohort time", where=REFERENCE),
    Follows("log_rank", "log_rank.observed", "chi_square p", on="cohort grouped_by"),
    Follows("cumulative_incidence", "survival_summary.patients"),
    Follows("cumulative_incidence", "survival.at_risk", "at_risk"),
    Follows("cumulative_incidence", "cumulative_incidence.at_risk", "at_risk", but="outcome"),
    Follows("cumulative_incidence", columns="probability se lower upper", where="at_risk BETWEEN 1 AND $threshold - 1"),
    Follows("adjusted_survival", "survival.survival", _ESTIMATE),
    Follows(
        "adjusted_survival_cells",
        where="$merged OR EXISTS (FROM adjusted_survival_cells WHERE patients BETWEEN 1 AND $threshold - 1)",
    ),
    Follows(
        "adjusted_survival",
        "adjusted_survival_cells.patients",
        "standard_covered",
        "cohort",
        where="own.standard_covered < 0.999999",
    ),
    Follows("hazard_ratios", "cox_models.events"),
    Follows("hazard_ratios", where=_FEW_EVENTS),
    Follows("cox_covariance", "hazard_ratios.se", on="cohort", where="other.term IN (own.term, own.other)"),
    Follows("cox_tests", "cox_models.events"),
    Follows("cox_tests", "hazard_ratios.se", on="cohort", where="own.term IS NULL OR own.term = other.model_term"),
    *(Follows(table, f"survival_summary.{name}") for table in _FITS for name in ("patients", "events")),
    Follows("durations", "survival_summary.patients"),
    Follows("durations", "survival_summary.observed_to", "observed_to"),
    Follows("duration_terms", "survival_summary.events", on="cohort"),
    *(Follows(table, "survival_summary.events") for table in ("duration_curves", "duration_backtest")),
    Follows("cohorts", "survival_summary.patients", "onset_age exit_age life_at_onset life_at_exit", "cohort age"),
    # With a band's duration its DALYs and cost per patient can be worked out, and from the totals its patients.
    *(Follows(table, "cohorts.patients", on="", where=_OF_BAND) for table in (*_FITS, "durations")),
    *(Follows(table, "durations.years") for table in ("duration_curves", "duration_backtest")),
    Follows("dalys", "dalys.patients", "yll yld with_treatment without_treatment", on="treatment", where=_TOTAL),
    Follows("costs", "costs.patients", "discounted_years", on="treatment", where=_TOTAL),
    Follows("cost_effectiveness", "dalys.patients"),
    Follows("pathway_trace", "pathways.patients", on="strategy", where=f"{_TOTAL} OR own.age = other.age"),
    Follows("pathways_options", "pathways.patients", on="strategy", where="other.age IS NULL"),
    Follows("frontier", "dalys.patients", on="treatment age"),
    Follows("frontier", "pathways_options.cost"),
    *(Follows(table, "frontier.cost") for table in ("draws", "intervals")),
    Follows("acceptability", "frontier.cost", "net_benefit", on="analysis strategy"),
    Follows("frontier", "frontier.cost", _INCREMENTS, on="analysis"),
    Follows("intervals", "frontier.cost", _LIMITS, on="analysis"),
    Follows("budget_split", "dalys.patients", on="treatment", where="other.age IS NULL"),
    Follows("budget_limits", "budget_split.units", on=""),
)

ON_MERGED_CURVES = Follows(
    "duration_backtest",
    columns="observed observed_lower observed_upper observed_years",
    where="""observed < 1 AND NOT EXISTS (FROM survival_curves AS other
        WHERE other.cohort = own.cohort AND other.time <= own.time * (1 + 1e-9) AND other.survival = own.observed)""",
)
"""Once a curve's steps are merged, a Kaplan-Meier value is shown elsewhere only if the curve still has it."""

FOLLOWING_COUNTS = (
    ("survival_fits", "patients"),
    *(("adjusted_survival_cells", name) for name in ("patients", "standard_patients")),
    *((table, name) for table in ("survival_curves", GRID) for name in ("at_risk", "events", "censored")),
)
"""Counts that are dealt with by the rules above, or by merging a curve's steps."""
