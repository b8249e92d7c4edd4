"""The patients behind a table's cells: those whom its step's own views count, and the others with the reason."""

from collections.abc import Sequence
from dataclasses import dataclass

from renalflow import sql
from renalflow.catalog.tables import TABLES
from renalflow.names import UNKNOWN, column_name
from renalflow.registry import facilities, payments
from renalflow.registry.events import RECIPIENTS, Events, TimeAtRisk
from renalflow.registry.follow_up import OWN_STRATA
from renalflow.registry.rules import Rules
from renalflow.registry.strata import Strata, traits_of, with_traits
from renalflow.rows import Record
from renalflow.study.registry.histories import Facilities

_WITH_DEATHS = "days, events, dropped_death(ends_in_death, events, death_cause) AS remark"
_CANDIDATES = {
    "death_years": "(SELECT *, 'death' AS event FROM exposure_candidates)",
    "admission_events": "(FROM event_candidates WHERE event <> 'first_transplant')",
    "first_transplant_events": "(FROM event_candidates WHERE event = 'first_transplant')",
}
_OF_PEOPLE = "patient_number IN (SELECT patient_number FROM people)"


def _union(queries: Sequence[str]) -> str:
    return " UNION ALL BY NAME ".join(f"({query})" for query in queries)


@dataclass(frozen=True)
class Listing:
    """Queries for the members of the cells that have the keys `cell`. A key of None is for all.

    `cell` may also give one patient_number, or a left_out_by of None to spare the search for those left out.
    """

    rules: Rules
    cell: Record

    def narrow(self, table: str) -> None:
        """Keep, of the histories, only the patients who could be in these cells. Call it before any rule is run."""
        cell = {name: level for name, level in self.cell.items() if level is not None}
        strata = {column_name(name): cell[name] for name in TABLES[table].strata(list(cell))}
        if table == "facility_ratios" and {"kind", "unit"} <= set(cell):
            strata[column_name(cell["kind"])] = cell["unit"]
        kept = [f"patient_number = {int(cell['patient_number'])}"] if "patient_number" in cell else []
        on_the_list = table in ("counts", "patient_summary", "follow_up")
        if "year" in cell:
            year = int(cell["year"])
            started = f"year(first_service_date) <= {year}"
            if on_the_list:  # which may be before the first service
                started = f"({started} OR patient_number IN (SELECT patient_number FROM listings))"
            kept.append(f"{started} AND NOT (died AND year(end_date) < {year})")
        traits = [name for name in traits_of(self.rules) if (table, name) != ("counts", "modality")]
        for name, level in strata.items():
            placed = name == "facility" and level != UNKNOWN
            if (name in traits and name != "diabetes") or placed:  # the young may count as non-diabetic
                rows = "traits" if name in traits else "placements"
                kept.append(
                    f"patient_number IN (SELECT patient_number FROM {rows} WHERE {sql.name(name)} = {sql.text(level)})"
                )
        if kept:
            for name, condition in ("people", " AND ".join(kept)), ("spells", _OF_PEOPLE):
                self.rules.connection.execute(f"CREATE TEMPORARY TABLE kept_{name} AS FROM {name} WHERE {condition}")
                self.rules.bind(name, f"kept_{name}")

    def _within(self, rows: str, names: Sequence[str]) -> str:
        same = [f"{sql.name(n)} = {sql.text(self.cell[n])}" for n in names if self.cell.get(n) is not None]
        return f"(FROM {rows} WHERE {' AND '.join(same) or 'true'})"

    def _fates(self, counted: str, candidates: str, own: Sequence[str]) -> str:
        """All the counted rows, and the candidates that are not counted under the same `own` keys and year."""
        names = [*own, "year"]
        if "left_out_by" in self.cell:
            return f"(FROM {self._within(counted, names)} UNION ALL BY NAME (FROM {candidates} LIMIT 0))"
        same = " AND ".join(f"counts.{n} IS NOT DISTINCT FROM candidate.{n}" for n in ("patient_number", *names))
        return f"""(
            WITH counts AS MATERIALIZED {self._within(counted, names)}
            FROM counts UNION ALL BY NAME
            FROM {self._within(candidates, names)} AS candidate ANTI JOIN counts ON {same}
        )"""

    def of(self, counted: str, candidates: str, own: Sequence[str], strata: Strata | None, numbers: str = "") -> str:
        """`own` are the table's keys that are not strata, and `numbers` what else to select."""
        rows = self._fates(counted, candidates, own)
        by = dict(zip(strata.by, strata.keys, strict=True)) if strata else {"year": "year"}
        keys = [*own, *(f"{key} AS {sql.name(name)}" for name, key in by.items())]
        selected = ", ".join(filter(None, ["patient_number", *keys, numbers, "left_out_by"]))
        return f"FROM {self._within(f'(SELECT {selected} FROM {strata.placed(rows) if strata else rows})', list(by))}"

    def counts(self, strata: Strata) -> str:
        self.rules.run("left_out/terms", "left_out/counts")
        return self.of("counted", "count_candidates", ["measure"], strata)

    def modality_counts(self, strata: Strata) -> str:
        self.rules.run("left_out/terms", "left_out/counts")
        return self.of("modalities", "modality_candidates", ["measure", "modality"], strata)

    def modality_totals(self) -> str:
        self.rules.run("left_out/terms", "left_out/counts")
        return self.of(
            "in_detail(modalities)", "in_detail(modality_candidates)", ["measure", "modality", "therapy"], None
        )

    def patient_summary(self) -> str:
        self.rules.run("left_out/terms", "left_out/counts")
        return self.of("summarised", "summary_candidates", ["measure", "quantity", "modality"], None, "days")

    def late_reports(self) -> str:
        self.rules.run("left_out/terms", "left_out/counts")
        return self.of("reports", "report_candidates", ["delay"], None)

    def groups(self, table: str) -> str:
        self.rules.run("groups", "left_out/groups")
        if table == "deaths_by_group":
            return self.of("grouped_deaths", "grouped_death_candidates", ["cause_group"], None)
        return self.of("grouped_starts", "grouped_start_candidates", ["disease_group"], None)

    def exposure(self, at_risk: TimeAtRisk) -> str:
        self.rules.run("left_out/terms", "left_out/time_at_risk")
        return self.of(
            "in_cohorts(death_years)",
            "exposure_candidates",
            ["cohort"],
            at_risk.cells,
            f"day AS first_day, {_WITH_DEATHS}",
        )

    def deaths_by_cause(self, events: Events) -> str:
        self.rules.run("left_out/terms", "left_out/time_at_risk")
        return self.of(
            "in_cohorts(counted_deaths)", "death_candidates", ["cohort", "death_cause"], events.cells, "events"
        )

    def event_exposure(self, events: Events) -> str:
        self.rules.run("left_out/terms", "left_out/time_at_risk", "left_out/events")
        return _union(
            [
                self.of(f"in_cohorts({rows})", _CANDIDATES[rows], ["cohort", "event"], strata, "days, events")
                for rows, strata in events.placings([])
            ]
        )

    def transplant_death_rates(self, events: Events) -> str:
        self.rules.run("left_out/terms", "left_out/time_at_risk", "left_out/events")
        strata = events.strata(events.recipients_by, table="transplant_death_rates")
        return self.of(RECIPIENTS, "recipient_candidates", ["cohort", "phase"], strata, _WITH_DEATHS)

    def facility_ratios(self, events: Events, settings: Facilities) -> str:
        """The view `national` must be bound."""
        self.rules.run("left_out/terms", "left_out/time_at_risk", "left_out/events")
        queries = []
        for kind in facilities.kinds(self.rules, settings):
            if self.cell.get("kind") not in (None, kind):
                continue
            for view, strata in facilities.compared(events, [kind]):
                rows = facilities.of_cohort(f"in_cohorts({view})", settings.cohort)
                others = facilities.of_cohort(_CANDIDATES[view], settings.cohort)
                queries.append(f"""
                    SELECT patient_number, {sql.text(kind)} AS kind, event, {strata.keys[-1]}::VARCHAR AS unit,
                        year, days, events,
                        coalesce(left_out_by, CASE WHEN NOT EXISTS (FROM national WHERE {facilities.same_cell(strata)})
                            THEN 'there is no national rate for their cell' END) AS left_out_by
                    FROM {strata.placed(self._fates(rows, others, ["event"]))} AS own
                """)
        return f"FROM {self._within(f'({_union(queries)})', ['unit'])}"

    def transplant_waits(self) -> str:
        self.rules.run("left_out/terms", "left_out/follow_up")
        return self.of("waits", "wait_candidates", ["cohort"], None, "days")

    def follow_up(self) -> str:
        """With all the columns of the table, so that any join to it will serve."""
        self.rules.run("left_out/terms", "left_out/follow_up")
        self.rules.bind("survival_fates", self._fates("follow_up", "survival_candidates", ["cohort"]))
        query, _ = with_traits(self.rules, "follow_up", [*OWN_STRATA, "left_out_by"], "survival_fates")
        return f"SELECT *, exact_age AS age_from, exact_age AS age_to FROM ({query})"

    def caseload_moves(self) -> str:
        self.rules.run("left_out/terms", "left_out/caseload")
        rows = self._fates("patient_moves", "move_candidates", [])
        return f"FROM {self._within(rows, ['from_age', 'origin', 'years_on_dialysis', 'destination'])}"

    def payments(self, strata: Strata) -> str:
        """Phases overlap, so the whole of a period has rows of its own, whose phase is NULL."""
        self.rules.set(exclusions=list(payments.EXCLUSIONS), meanings=list(payments.EXCLUSIONS.values()))
        self.rules.run("left_out/terms", "left_out/payments")
        whole = "phase IS NULL" if self.cell.get("phase", "") is None else "true"
        counted, candidates = (f"(FROM {rows} WHERE {whole})" for rows in ("cohort_pieces", "payment_candidates"))
        return self.of(
            counted, candidates, ["cohort", "phase"], strata, "piece_from AS first_day, piece_to AS last_day, days"
        )

    def payment_flow(self) -> str:
        """Everybody is at stage 0, and at a later stage are those whom its rule removed."""
        removed = [
            f"SELECT patient_number, {stage}, {sql.text(f'removed: {words}')}, NULL FROM payment_fates"
            f" WHERE excluded_by = '{rule}'"
            for stage, (rule, words) in enumerate(payments.EXCLUSIONS.items(), 1)
        ]
        everybody = "SELECT patient_number, 0 AS stage, NULL AS remark, NULL::VARCHAR AS left_out_by FROM people"
        return " UNION ALL ".join([everybody, *removed])
