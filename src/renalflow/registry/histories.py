"""From a registry's input tables to one history for each patient."""

from collections.abc import Mapping
from contextlib import suppress

from renalflow import sql
from renalflow.catalog.registry.patient_inputs import THERAPIES
from renalflow.intake.codes import Unreadable, read_choice
from renalflow.names import UNKNOWN
from renalflow.problems import InputError, caution
from renalflow.registry import assumptions, groups, labels
from renalflow.registry.period import coverage, last_day, last_payment_day, last_report, years
from renalflow.registry.rules import Rules, Split, lowered
from renalflow.registry.tables import DAY, bind_input, gather_traits
from renalflow.rows import Record
from renalflow.study.inputs import Period
from renalflow.study.registry.histories import Registry

TABLES = ("patients", "identifiers", *DAY)

_GATHERED = (
    "judged",
    "people",
    "traits",
    "spells",
    "grafts",
    "placements",
    "therapies",
    "listings",
    "stays",
    "paid_spans",
    "last_claims",
    "secondary_spans",
)
_MOST_ALIASES = 50


def _check_links(rules: Rules) -> None:
    """A stand-in such as 0 for "no other identifier" would merge everybody who has it."""
    for row in rules.records(
        "SELECT identifier, count(DISTINCT other) AS n, arg_min(source_file || ', line ' || source_line, source_line)"
        " AS place FROM (SELECT unnest([patient_id, same_as]) AS identifier, unnest([same_as, patient_id]) AS other, *"
        f" FROM identifiers) GROUP BY 1 HAVING n > {_MOST_ALIASES} ORDER BY ALL LIMIT 1"
    ):
        raise InputError(
            f'{row["place"]}, same_as: "{row["identifier"]}" is linked to {row["n"]:,} identifiers, which cannot all be'
            " one patient. Remove those rows."
        )


def _keep_own(rules: Rules, sources: Mapping[str, str], split: Split) -> None:
    """Linked identifiers go to one shard, which from here on is a registry of its own."""
    own = split.owns("hash(coalesce(linked.known_as, given.patient_id))")
    for table in (table for table in ("patients", *DAY) if table in sources):
        rows = f"(SELECT given.* FROM {sources[table]} AS given LEFT JOIN linked USING (patient_id) WHERE {own})"
        bind_input(rules, table, rows)


def _bind_flat_therapies(rules: Rules, patients: str) -> None:
    """The finer kinds of dialysis that the patients' own column `modality` names."""
    written = "modality_as_written" if "modality" in sql.columns(rules.connection, patients) else "''"
    arms = ["WHEN NULL THEN NULL"]
    for text in rules.values(f"SELECT DISTINCT {written} FROM {patients} ORDER BY 1"):
        with suppress(Unreadable):
            if therapy := read_choice(text, tuple(THERAPIES)):
                arms.append(f"WHEN {sql.text(text)} THEN '{therapy}'")
    therapy = f"(CASE {written} {' '.join(arms)} END)::VARCHAR AS therapy"
    rules.bind("flat_therapies", f"(SELECT DISTINCT source_file, source_line, patient_id, {therapy} FROM {patients})")


def build(rules: Rules, sources: Mapping[str, str], settings: Registry, period: Period) -> tuple[Record, list[str]]:
    """Make the tables of the histories. Return the row of registry_period, and the names of the patients' traits."""
    for table in TABLES:
        bind_input(rules, table, sources.get(table))
    _check_links(rules)
    dialysis = labels.DIALYSIS.labels(rules, settings.dialysis_claims)
    if "claims" in sources and not rules.values(f"SELECT 1 FROM claims WHERE type <> '{UNKNOWN}' LIMIT 1"):
        caution("The claims have no type, so all are taken to be for dialysis. None of them sets a first service date.")
    covered: Record = {}
    for table in ("claims", "admissions"):
        first, last = f"{table}_from", f"{table}_to"
        covered[first], covered[last] = coverage(rules, table, getattr(settings, first), getattr(settings, last))
    rules.set(
        **{name: value for name, value in vars(settings).items() if isinstance(value, int | float)},
        **covered,
        sources=lowered(settings.sources),
        vague=lowered(settings.vague),
        counts_later_deaths=settings.deaths_after_last_seen == "count",
        therapies=[f"{modality} {therapy}" for therapy, modality in THERAPIES.items()],
        has_treatments="treatments" in sources,
        has_transplants="transplants" in sources,
        dialysis_types=dialysis,
        any_claim_is_dialysis=not dialysis,
        secondary_payers=labels.SECONDARY.labels(rules, settings.secondary_payers),
    )
    has_own_diabetes = "diabetes" in sql.columns(rules.connection, sources["patients"])
    diabetes = [] if has_own_diabetes and not settings.has_groups else labels.DIABETES.labels(rules, settings.diabetes)
    rules.run("identifiers")
    if rules.split:
        _keep_own(rules, sources, rules.split)
    if "treatments" not in sources:
        _bind_flat_therapies(rules, sources["patients"])
    rules.run(*(f"flat_{table}" for table in ("transplants", "treatments") if table not in sources))
    rules.run("duplicates", "transplants")
    with rules.joins_as_written():
        rules.run("first_service")
    followed_to = last_day(rules, period)
    rules.set(followed_to=followed_to)
    rules.run("people", "episodes", "spells", "therapies", "listings", "tallies")
    rules.set(payments_to=last_payment_day(covered["claims_to"], followed_to, period.last_year or followed_to.year))
    with rules.joins_as_written():
        rules.run("last_claims")
    with_traits = {table: sources[table] for table in ("patients", "transplants") if table in sources}
    traits = gather_traits(rules, with_traits, diabetes)
    if settings.has_groups:
        groups.add_groups(rules, sources["patients"], settings, diabetes)
        traits.append(groups.DISEASES.name)
    else:
        rules.connection.execute("ALTER TABLE people ADD COLUMN cause_group VARCHAR")
    rules.gather("history_changes", sums=["count"])
    rules.gather(*_GATHERED)
    if rules.is_shard:
        return {}, traits
    first_year, last_year = years(rules, period, followed_to)
    assumptions.report(rules, sources)
    if settings.has_groups:
        groups.report_unrecognised(rules)
    span = {"first_year": first_year, "last_year": last_year, "followed_to": followed_to}
    span["reported_to"] = last_report(rules, period)
    return span | covered | {"preliminary_from": last_year + 1 - period.preliminary_years}, traits


def flow(start: str, patients: int, removed: Mapping[str, int]) -> list[Record]:
    """The rows of a flow table: what each rule removed, and what was left."""
    rows = [{"stage": 0, "rule": start, "removed": 0, "remaining": patients}]
    for stage, (rule, number) in enumerate(removed.items(), 1):
        patients -= number
        rows.append({"stage": stage, "rule": rule, "removed": number, "remaining": patients})
    return rows


def cohort_flow(rules: Rules, read: Record) -> list[Record]:
    """`read` holds the counts from reading the table `patients`."""
    judged = {
        rule: sql.count(rules.connection, f"judged WHERE excluded_by = '{rule}'")
        for rule in ("minimal_data", "impossible_dates", "after_follow_up", "entry_after_end")
    }
    removed = {
        "filtered": read["rows_filtered"],
        "rejected": read["rows_rejected"],
        "duplicates": rules.values("SELECT sum(records - 1) FROM judged")[0],
    }
    return flow("rows_read", read["rows_read"], removed | judged)
