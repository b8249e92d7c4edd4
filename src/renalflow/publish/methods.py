"""The report's account of the methods as configured, its inputs, and the CHEERS 2022 items."""

import json
from collections.abc import Iterator

from renalflow.audit.withheld import WITHHELD
from renalflow.problems import listed
from renalflow.publish.exhibits import amount, rows_of, words
from renalflow.publish.published import Published
from renalflow.rows import Record

_STANDARDS = {
    "who2000": "the WHO 2000–2025 standard",
    "segi": "Segi's world standard",
    "esp2013": "the European Standard Population 2013",
    "us2000": "the US 2000 standard",
    "input": "the supplied standard",
    "study": "the study's own population",
}
_FOR_THE_AUTHORS = "To be stated by the authors."


def _values(published: Published, table: str, column: str) -> str:
    query = f"SELECT DISTINCT {column} FROM {table} WHERE {column} IS NOT NULL ORDER BY 1"
    return (
        listed((words(value) for (value,) in published.connection.execute(query).fetchall()), 12)
        if table in published.tables
        else ""
    )


def _discounting(published: Published) -> str:
    keys = {
        "DALYs and their costs": "economics.discount_rate",
        "pathway costs": "pathways.cost_discount_rate",
        "pathway effects": "pathways.effect_discount_rate",
        "the model's costs": "model.cost_discount_rate",
        "the model's effects": "model.effect_discount_rate",
        "the caseload": "caseload.discount_rate",
        "prevention": "prevention.discount_rate",
    }
    return "; ".join(
        f"{rate * 100:g}% a year for {what}"
        for what, key in keys.items()
        if (rate := published.setting(key)) is not None
    )


def _censoring(states: list[str] | None) -> str:
    return f" A patient is censored when {' or '.join(states)}." if states else ""


def paragraphs(published: Published) -> Iterator[tuple[str, str]]:
    """A heading and a few sentences for each analysis that the study has."""
    has, setting = published.tables, published.setting
    for period in rows_of(published, "registry_period"):
        yield (
            "Patients",
            (
                f"Patient rows were turned into histories by the rules of USRDS 1998, for {period['first_year']} to"
                f" {period['last_year']}, followed to {period['followed_to']}. Patients are at risk from day"
                f" {setting('death_rates.entry_day') or setting('registry.entry_day')}, and belong to a modality after"
                f" {setting('registry.settled_days')} days on it." + _censoring(setting("events.censor_at"))
            ),
        )
    if "rates" in has:
        standard = _STANDARDS.get(setting("rates.standard"), f"the study's population of {setting('rates.standard')}")
        adjusted = (
            f"directly standardised for {listed(setting('rates.adjust'))} to {standard}"
            if setting("rates.adjust")
            else "crude"
        )
        yield (
            "Rates",
            (
                f"Rates are {adjusted}, with"
                f" {'Dobson' if setting('rates.limits') == 'dobson' else 'gamma (Fay and Feuer)'} limits."
            ),
        )
    if "death_rates" in has:
        terms = [row["terms"] for row in rows_of(published, "rate_models", "event = 'death' AND terms IS NOT NULL")]
        yield (
            "Death rates",
            (
                "Death rates are smoothed by a Poisson model with a random effect for each"
                f" {setting('death_rates.random_effect')}. The first cohort's terms are {terms[0]}."
                if terms
                else "Death rates are as observed, with exact Poisson limits."
            ),
        )
    if "remaining_life" in has:
        yield (
            "Remaining lifetime",
            (
                "It is the area under the survival that the death rates imply, up to age"
                f" {setting('remaining_life.max_age')}."
            ),
        )
    if "survival" in has:
        observed = (
            _values(published, "survival", "made_from")
            .replace("times", "Kaplan-Meier curves")
            .replace("points", "published points")
        )
        yield (
            "Survival",
            (
                f"Survival is from {observed}."
                f" The distributions fitted are {_values(published, 'survival_fits', 'distribution') or 'none'}."
                + _censoring(setting("survival.censor_at"))
            ),
        )
    if "durations" in has:
        ways = []
        if "pooled" in _values(published, "durations", "basis"):
            ways.append(
                "Each cohort has one model of the hazard in excess of the life table's, smooth in attained age and in"
                " time since onset, with shrunken terms for other strata. A group's duration is the mean over its own"
                " patients, and DALYs and costs are discounted along their curves."
            )
        if ageing := _values(published, "durations", "ageing"):
            ways.append(
                "A duration from a group's own curve is the area under it (Kaminota 2001). The correction for ageing"
                f" is: {ageing}."
            )
        yield "Durations", " ".join(ways) or "None could be estimated."
    if "dalys" in has:
        origins = _values(published, "cohorts", "duration_from").replace("cohorts", "the supplied table")
        origins = origins.replace("pooled", "the pooled model")
        weighted = (
            f"with age weights (K = {setting('economics.age_weight.k'):g})"
            if setting("economics.age_weight.k")
            else "without age weights"
        )
        yield (
            "DALYs",
            (
                f"DALYs averted follow Kaminota (2001), against death at onset, {weighted}. Durations come from"
                f" {origins}."
            ),
        )
    if models := [
        name
        for name, table in (
            ("pathways", "pathways"),
            ("declared model", "model_options"),
            ("caseload (Majone 1975)", "caseload"),
            ("prevention (Menz)", "cost_benefit"),
        )
        if table in has
    ]:
        yield "Models", f"Cohort state-transition models give the {listed(models)}."
    if rates := _discounting(published):
        yield "Discounting", f"The rates are {rates}."
    if setting("uncertainty.draws"):
        own = (
            " Estimates from the data are drawn from their own covariance." if setting("uncertainty.estimates") else ""
        )
        yield (
            "Uncertainty",
            (
                f"The probabilistic analysis has {setting('uncertainty.draws'):,} draws, with seed"
                f" {setting('uncertainty.seed')}.{own}"
            ),
        )


def settings(published: Published) -> list[Record]:
    """Those that some step read or that protect small counts, and that are set."""
    found = published.connection.execute(
        "SELECT key, value, origin FROM lineage.settings WHERE value NOT IN ('null', '[]', '{}', '\"\"') AND (key IN"
        " (SELECT key FROM lineage.step_settings WHERE task <> 'build_database') OR key IN ('publish.suppress_below',"
        " 'publish.round_to')) ORDER BY key"
    ).fetchall()
    return [
        {
            "key": key,
            "value": json.dumps(json.loads(value), ensure_ascii=False).replace('"', ""),
            "default": origin == "default",
        }
        for key, value, origin in found
        if WITHHELD not in value
    ]


def inputs(published: Published) -> list[Record]:
    found = published.connection.execute(
        "SELECT DISTINCT task, path, sha256 FROM lineage.files WHERE kind <> 'code' ORDER BY ALL"
    )
    return [
        {"table": task.removeprefix("read_"), "path": path, "sha256": digest} for task, path, digest in found.fetchall()
    ]


def cheers(published: Published) -> list[tuple[str, str, str]]:
    """The items of Husereau et al. (2022) that a pipeline can fill; none for a study with no economic evaluation."""
    has, setting = set(published.tables), published.setting
    if not has & {"dalys", "frontier", "cost_benefit", "pathways"}:
        return []
    methods = dict(paragraphs(published))
    horizons = {
        "DALYs: each patient's lifetime": "dalys" in has,
        (
            f"pathways: {setting('pathways.years') or ''} years"
            if setting("pathways.years")
            else f"pathways: to age {setting('pathways.max_age')}"
        ): ("pathways" in has),
        f"caseload: {setting('caseload.horizon_years')} years": "caseload" in has,
    }
    weights = {
        row["treatment"]: row["disability_weight"]
        for row in rows_of(published, "dalys", "age IS NULL AND disability_weight IS NOT NULL")
    }
    costs = {
        "payments per year at risk in the registry's claims": "payments" in has,
        "supplied unit costs": "inputs.unit_costs" in has,
    }
    explored = [
        name
        for name, table in (
            ("a probabilistic analysis", "intervals"),
            ("scenarios or sweeps", "sensitivity"),
            ("tornado ranges", "tornado"),
            ("break-even values", "break_even"),
        )
        if table in has and published.connection.execute(f"FROM {table} LIMIT 1").fetchall()
    ]
    price_year = (
        f", at the prices of {setting('payments.price_year')}"
        if setting("payments.price_year")
        else "; the price date is for the authors to state"
    )
    items = {
        ("1", "Title"): published.about["title"],
        ("5", "Study population"): (
            (ages := _values(published, "dalys", "age")) and f"Patients starting treatment, in the age bands {ages}."
        ),
        ("7", "Comparators"): (
            _values(published, "frontier", "strategy")
            or _values(published, "dalys", "treatment") + ", each against none"
        ),
        ("9", "Time horizon"): "; ".join(text for text, applies in horizons.items() if applies),
        ("10", "Discount rate"): _discounting(published),
        ("11", "Selection of outcomes"): (
            _values(published, "frontier", "effect_unit") or ("DALYs averted" if "dalys" in has else "")
        ),
        ("12", "Measurement of outcomes"): methods.get("DALYs", ""),
        ("13", "Valuation of outcomes"): (
            weights
            and "Disability weights: "
            + listed(
                (
                    f"{words(name)} {amount(weight) if isinstance(weight, float) else weight}"
                    for name, weight in weights.items()
                ),
                12,
            )
        ),
        ("14", "Resources and costs"): listed(text for text, applies in costs.items() if applies),
        ("15", "Currency and price date"): published.filled("{currency}") + price_year,
        ("16", "Model"): methods.get("Models", ""),
        ("17", "Analytics and assumptions"): "See Methods.",
        ("18", "Heterogeneity"): "Results are given by age at onset." if "dalys" in has else "",
        ("20", "Characterising uncertainty"): listed(explored) or "Not explored.",
        ("22", "Study parameters"): "See Settings and Inputs.",
        ("23", "Main results"): "See the opening page.",
        ("24", "Effect of uncertainty"): (
            "See the exhibits on uncertainty and sensitivity." if explored else "Not explored."
        ),
    }
    return [(number, name, text or _FOR_THE_AUTHORS) for (number, name), text in items.items()]
