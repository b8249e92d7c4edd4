"""The figures that are made again from a count once it is rounded, in the order in which that is done."""

from collections.abc import Mapping
from dataclasses import dataclass

from renalflow.catalog.disclosure import GRID, REFERENCE


@dataclass(frozen=True)
class Remade:
    """By column, SQL for its new value in the row `own`. There a count is already rounded, and exact(count) is not.

    `other` is the row of the table `source` that agrees in the keys `on`, by default all that they share, and meets
    `where`.
    """

    table: str
    figures: Mapping[str, str]
    source: str = ""
    on: str | None = None
    where: str = "true"
    always: bool = False
    """It applies though no count of the study is rounded."""


def _change(count: str, of: str = "") -> str:
    """How much rounding changed a count, or a function of it, as a ratio."""
    now = count if "." in count else f"own.{count}"
    return f"if(exact({count}) > 0, {of}({now}) / {of}(exact({count})), 1)"


def _scaled(columns: str, count: str) -> dict[str, str]:
    return {column: f"own.{column} * {_change(count)}" for column in columns.split()}


def _poisson(estimate: str, count: str, prefix: str = "") -> dict[str, str]:
    """A rate or ratio, with the error and limits that the rounded count would have."""
    by = {estimate: "", f"{prefix}se": "sqrt", f"{prefix}lower": "lowest", f"{prefix}upper": "highest"}
    return {column: f"own.{column} * {_change(count, of)}" for column, of in by.items()}


_PATIENTS = _change("other.patients")


def _surviving(estimate: str) -> dict[str, str]:
    """The share with the event is in proportion to the events, over the patients."""
    share = "if(own.{0} IS NULL, NULL, greatest(1 - (1 - own.{0}) * {1} / {2}, 0))"
    by = {estimate: "", "lower": "highest", "upper": "lowest"}
    return {
        **{column: share.format(column, _change("events", of), _PATIENTS) for column, of in by.items()},
        "se": f"own.se * {_change('events', 'sqrt')} / {_PATIENTS}",
    }


_INCIDENCE = {
    column: f"if(own.{column} IS NOT NULL, least({value} / {_PATIENTS}, 1), NULL)"
    for column, value in _poisson("probability", "events").items()
}
_PREVALENT = "coalesce(own.on_dialysis, 0) + coalesce(own.with_graft, 0)"
_EXACT_PREVALENT = "coalesce(exact(on_dialysis), 0) + coalesce(exact(with_graft), 0)"
_YLD = {f"yld{end}": f"own.yld{end} * change({_PREVALENT}, {_EXACT_PREVALENT})" for end in ("", "_lower", "_upper")}
_FROM_REGISTRY = "EXISTS (FROM caseload_estimates)"

REMADE = (
    Remade("rates", _poisson("crude_rate", "cases", "crude_") | _poisson("rate", "cases")),
    Remade("wider_rates", _poisson("crude_rate", "cases", "crude_")),
    Remade("indirect_rates", _poisson("ratio", "observed") | _poisson("rate", "observed", "rate_")),
    Remade("rate_ratios", {"reference_rate": "other.rate"}, "rates", "measure grouped_by", REFERENCE),
    Remade(
        "rate_ratios",
        {
            name: f"own.{name} * change(other.rate / own.reference_rate, own.ratio)"
            for name in ("ratio", "lower", "upper")
        },
        "rates",
    ),
    Remade("corrected_incidence", _scaled("corrected se lower upper", "cases")),
    *(
        rule
        for table, count in (("death_rates", "deaths"), ("event_rates", "events"))
        for rule in (
            Remade(table, _scaled("observed_rate", count)),
            Remade(table, _poisson("rate", count), where="limits_from = 'poisson'"),
        )
    ),
    *(Remade(table, _poisson("rate", "events")) for table in ("pooled_rates", "wider_death_rates")),
    Remade("transplant_death_rates", _poisson("rate", "deaths")),
    Remade("facility_ratios", _poisson("ratio", "observed")),
    *(Remade(table, _surviving("survival"), "survival_summary") for table in ("survival", GRID)),
    Remade("cumulative_incidence", _INCIDENCE, "survival_summary", where="own.outcome <> 'event_free'"),
    Remade("cumulative_incidence", _surviving("probability"), "survival_summary", where="own.outcome = 'event_free'"),
    Remade(
        "survival_differences",
        {"reference_survival": "other.survival", "reference_se": "other.se"},
        "survival",
        "cohort time",
        REFERENCE,
    ),
    Remade("survival_differences", {"difference": "other.survival - own.reference_survival"}, "survival"),
    Remade(
        "net_survival",
        {
            name: f"own.{name} + 1000 * (own.events - exact(events)) / nullif(own.person_years, 0)"
            for name in ("excess_rate", "excess_rate_lower", "excess_rate_upper")
        },
    ),
    Remade(
        "facility_survival",
        _scaled("ratio", "events")
        | {
            column: f"pow(own.{column}, {_change('events', of)})"
            for column, of in {"survival": "", "lower": "highest", "upper": "lowest"}.items()
        },
    ),
    Remade("dalys", _scaled("averted lower upper", "patients")),
    Remade("costs", _scaled("total lower upper", "patients")),
    Remade("cost_effectiveness", _scaled("cost averted net_benefit", "other.patients"), "dalys"),
    Remade("pathway_trace", _scaled("people", "other.patients"), "pathways"),
    Remade("burden", _poisson("yll", "deaths", "yll_") | _YLD),
    Remade("burden", {name: f"{name} * change(yll + yld, dalys)" for name in ("dalys", "lower", "upper")}),
    # A projection starts from the registry's own counts, and is tested against them.
    Remade(
        "caseload_backtest",
        {"observed": "rounded(observed)", "error": "projected / nullif(rounded(observed), 0) - 1"},
        always=True,
    ),
    Remade("caseload_estimates", {"estimate": "rounded(estimate)"}, where="quantity LIKE '%stock'", always=True),
    *(
        Remade(
            table,
            {name: f"rounded(own.{name})" for name in ("patients", "on_dialysis", "with_graft", "lower", "upper")},
            "registry_period",
            where=_FROM_REGISTRY,
            always=True,
        )
        for table in ("caseload", "caseload_by_age", "caseload_totals")
    ),
)
