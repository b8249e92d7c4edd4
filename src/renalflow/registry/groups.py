"""Each patient's group of primary disease and of cause of death, and the numbers in each group."""

from collections.abc import Iterator
from dataclasses import dataclass

from renalflow import sql
from renalflow.catalog.inputs import INPUTS
from renalflow.names import UNKNOWN
from renalflow.problems import InputError, caution, listed, number_of
from renalflow.registry.era_codes import LISTS, UNRECOGNISED, Groups, group_in, recognise
from renalflow.registry.rules import Rules
from renalflow.study.registry.histories import Registry

Found = dict[tuple[str, str], tuple[str, str]]
"""For each label and detail: its group, and the list that says so."""

_DIABETES, _STUDY = "diabetes", "study"


@dataclass(frozen=True)
class Grouping:
    """The `column` of patients gives the column `name` of the histories' `table`. It matters in the rows `counted`."""

    column: str
    name: str
    table: str
    counted: str = "true"

    @property
    def setting(self) -> str:
        return f"registry.{self.name}s"

    def rows(self, connection: sql.Connection, patients: str) -> str:
        """The rows of patients, each with its `label`, and the `detail` that a list of codes added to that."""
        given = sql.columns(connection, patients)
        wanted = {"label": self.column, "detail": INPUTS["patients"].field(self.column).in_detail, "source": "source"}
        selected = (f"{name if name in given else sql.text(UNKNOWN)} AS {alias}" for alias, name in wanted.items())
        return f"(SELECT patient_id, {', '.join(selected)} FROM {patients})"

    def judge(self, connection: sql.Connection, patients: str, own: Groups) -> Found:
        """Diabetes aside, which diabetes.py judges."""
        pairs = connection.execute(f"SELECT DISTINCT label, detail FROM {self.rows(connection, patients)}").fetchall()
        # A number that is left after a list of codes has been applied is from that list, and not from the ERA's.
        is_decoded = INPUTS["patients"].field(self.column).in_detail in sql.columns(connection, patients)
        usual = recognise(self.column, {text for pair in pairs for text in pair}, with_numbers=not is_decoded)
        found = {}
        for label, detail in pairs:
            finest = label if detail == UNKNOWN else detail
            named = group_in(own, finest) or group_in(own, label)
            found[label, detail] = (named, _STUDY) if named else usual.get(finest, (UNRECOGNISED, ""))
        return found

    def add(self, rules: Rules, patients: str, own: Groups, found: Found) -> None:
        rows = [(label, detail, group) for (label, detail), (group, _) in found.items()]
        sql.create(rules.connection, "label_groups", ("label", "detail", "name"), rows)
        rules.bind("labelled", self.rows(rules.connection, patients))
        label = f"own.{self.column}" if self.column in sql.columns(rules.connection, self.table) else f"'{UNKNOWN}'"
        rules.connection.execute(f"""
            CREATE OR REPLACE TEMPORARY TABLE {self.table} AS
            WITH details AS (
                SELECT patient_number, label, most_specific(detail, source_rank) AS detail
                FROM labelled JOIN aliases USING (patient_id) JOIN sources USING (source) GROUP BY ALL
            )
            SELECT own.*, coalesce(label_groups.name, '{UNRECOGNISED}') AS {self.name}
            FROM {self.table} AS own
            LEFT JOIN details ON details.patient_number = own.patient_number AND details.label = {label}
            LEFT JOIN label_groups
                ON label_groups.label = {label} AND label_groups.detail = coalesce(details.detail, '{UNKNOWN}')
        """)
        for remark in self._remarks(found, own):
            caution(remark)

    def _remarks(self, found: Found, own: Groups) -> Iterator[str]:
        """They may be published, so they quote nothing from the files."""
        place, labels = f"patients, {self.column}", {text for pair in found for text in pair}
        if labels <= {UNKNOWN}:
            yield f"No patient has a {self.column}, so every {self.name} is {UNKNOWN}."
        if lists := [words for key, words in LISTS.items() if any(key == source for _, source in found.values())]:
            yield (
                f"{place}: for {self.name}, codes are read as {listed(lists)}. If they are the registry's own, give"
                f" their groups under {self.setting}."
            )
        entries = (entry for some in own.values() for entry in some)
        if absent := [f'"{e}"' for e in entries if not any(group_in({"any": [e]}, label) for label in labels)]:
            yield f"{self.setting} has {listed(absent, 20)}, which no {self.column} is, after any recoding."


DISEASES = Grouping("primary_disease", "disease_group", "traits")
CAUSES = Grouping("death_cause", "cause_group", "people", "died")


def _with_diabetes(found: Found, diabetes: set[str]) -> Found:
    """The group diabetes has the very labels that the stratum diabetes has."""
    for (label, _), (group, source) in found.items():
        if source == _STUDY and (group.lower() == _DIABETES) != (label in diabetes):
            raise InputError(
                f'the group "{group}" would disagree with the stratum diabetes. List all the values that are diabetes'
                " under registry.diabetes, and put none of them in another group.",
                DISEASES.setting,
            )
    return found | {pair: (_DIABETES, "") for pair in found if pair[0] in diabetes}


def add_groups(rules: Rules, patients: str, settings: Registry, diabetes: list[str]) -> None:
    """Give `traits` its disease_group and `people` its cause_group. `patients` has the rows of all shards."""
    if DISEASES.name in sql.columns(rules.connection, "traits"):
        raise InputError(
            f"patients has a column {DISEASES.name} already. Rename it under inputs.patients.columns, or add it to"
            " inputs.patients.ignore.",
            "registry.era_groups",
        )
    diseases = DISEASES.judge(rules.connection, patients, settings.disease_groups)
    DISEASES.add(rules, patients, settings.disease_groups, _with_diabetes(diseases, set(diabetes)))
    CAUSES.add(rules, patients, settings.cause_groups, CAUSES.judge(rules.connection, patients, settings.cause_groups))


def report_unrecognised(rules: Rules) -> None:
    """Once the shards are gathered."""
    for each in (DISEASES, CAUSES):
        if number := sql.count(
            rules.connection, f"{each.table} WHERE {each.counted} AND {each.name} = '{UNRECOGNISED}'"
        ):
            caution(
                f"patients, {each.column}: for {number_of(number, 'patient')} it is in no known group, so {each.name}"
                f" is {UNRECOGNISED}. `renalflow check` lists the values; give their groups under {each.setting}."
            )


def totals(rules: Rules, rows: str, group: str, column: str, all_years: bool = False) -> str:
    """The query for a view of groups.sql by year and group, with the sums over the groups, and perhaps the years."""
    tallies = rules.tally(f"SELECT year, {group}, count(*) AS n FROM {rows} GROUP BY ALL", ["n"])
    return f"""
        SELECT year, {group}, sum(n) AS {column}, year >= {rules.period["preliminary_from"]} AS preliminary
        FROM {tallies} AS tallies
        GROUP BY {"ROLLUP (year)" if all_years else "year"}, ROLLUP ({group}) HAVING sum(n) > 0
    """
