"""Payments per year at risk, by the intent-to-treat model."""

from datetime import date

from renalflow.analyses.strata import union
from renalflow.catalog.registry.payments import FIRST_MONTH_DAYS
from renalflow.methods.base import DAYS_PER_YEAR
from renalflow.names import column_name
from renalflow.problems import InputError, caution, listed
from renalflow.registry.histories import flow
from renalflow.registry.period import last_payment_day
from renalflow.registry.rules import Rules
from renalflow.registry.strata import DAILY_MODALITY, Strata, available
from renalflow.rows import Record, Rows
from renalflow.study.model import Study
from renalflow.study.rates import USUAL_CELLS
from renalflow.study.registry.histories import Payments

_MOMENTS = ("patients", "all_days", "all_paid", "paid_paid", "paid_days", "days_days")

EXCLUSIONS = {
    "outside_period": "not followed in the years of the payments",
    "no_claims": "no claims in the years of the payments",
    "secondary_payer": "under a secondary payer",
    "no_period": "no day in a paid span or after a transplant",
}
"""The rules of payment_flow, in order, with their meaning."""


def _window(period: Record, settings: Payments) -> tuple[date, date]:
    last = last_payment_day(period["claims_to"], period["followed_to"], period["last_year"])
    first_year = max(period["first_year"], 1 if settings.years == "all" else last.year + 1 - settings.years)
    first = max(period["claims_from"], date(first_year, 1, 1))
    if first > last:
        raise InputError(
            f"the claims run from {period['claims_from']} to {period['claims_to']}, outside the study's years."
            " Correct the period, or remove the table.",
            "inputs.claims",
        )
    return first, last


def _price_factors(index: Rows, years: range, settings: Payments) -> dict[int, float]:
    if not index.records:
        if settings.price_year:
            raise InputError("this needs the input table price_index. Add it under inputs.", "payments.price_year")
        return dict.fromkeys(years, 1.0)
    level, base = {row["year"]: row["index"] for row in index}, settings.price_year or years[-1]
    if missing := sorted({*years, base} - set(level)):
        raise InputError(f"{index.records[0]['source_file']} has no index for {listed(missing)}. Add those years.")
    return {year: level[base] / level[year] for year in years}


def cut_periods(rules: Rules, study: Study, index: Rows) -> None:
    first, last = _window(rules.period, study.payments)
    factors = _price_factors(index, range(first.year, last.year + 1), study.payments)
    listing = ", ".join(f"({year}, {factor:.12f}::DECIMAL(18, 12))" for year, factor in factors.items())
    rules.bind("price_factors", f"(VALUES {listing}) AS factors (year, factor)")
    rules.set(
        payments_from=first,
        payments_to=last,
        payment_delay_days=study.registry.payment_delay_days,
        settled_days=study.registry.settled_days,
        year_days=study.events.year_days,
        first_month_days=FIRST_MONTH_DAYS,
        by_daily_modality=DAILY_MODALITY in map(column_name, union(*study.payments.by or [])),
    )
    rules.run("payments")


def payment_flow(rules: Rules) -> list[Record]:
    counted = rules.tally("SELECT excluded_by, count(*) AS n FROM payment_fates GROUP BY ALL", ["n"])
    fates = {row["excluded_by"]: row["n"] for row in rules.records(f"FROM {counted}")}
    removed = {rule: fates.get(rule, 0) for rule in EXCLUSIONS}
    rows = flow("patients", sum(fates.values()), removed)
    if removed["no_period"] > rows[-1]["remaining"]:
        caution(
            f"Payments leave out {removed['no_period']:,} patients with claims, and count {rows[-1]['remaining']:,}."
            " Check that registry.monthly_payment suits the claims' currency and how often they are made."
        )
    return rows


def groupings_of(rules: Rules, settings: Payments) -> list[list[str]]:
    usual = [[], *([name] for name in USUAL_CELLS if name in available(rules))]
    return usual if settings.by is None else [[], *filter(None, settings.by)]


def payment_cells(rules: Rules, settings: Payments) -> tuple[list[Record], list[str]]:
    """The rows of `payments`, less their limits, and their strata."""
    groupings = groupings_of(rules, settings)
    strata = Strata(rules, union(*groupings), settings.ages, "payments", "payments.by")
    levels = ", ".join(f"{key}::VARCHAR" for key in strata.keys)
    rules.bind("placed_pieces", f"(SELECT *, [{levels}]::VARCHAR[] AS strata FROM {strata.placed('pieces')})")
    with rules.joins_as_written():
        rules.run("piece_payments")
    rows = []
    for by in groupings:
        places = [strata.by.index(name) + 1 for name in by]
        rules.bind("placed", f"(SELECT *, list_select(strata, {places}::BIGINT[]) AS cell FROM classes)")
        rules.run("payment_bundles")
        rules.bind("cell_totals", rules.tally(rules.text("payment_moments"), _MOMENTS))
        rules.bind("cell_parts", rules.tally(rules.text("payment_parts"), ["amount"]))
        for row in rules.records(rules.text("payment_cells")):
            labels = {
                name: int(level) if name == "year" else level for name, level in zip(by, row.pop("cell"), strict=True)
            }
            years = row["days"] / DAYS_PER_YEAR
            rows.append(row | labels | {"person_years": years, "per_year": row["amount"] / years})
    return rows, strata.by
