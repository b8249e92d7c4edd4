"""Notes and warnings, which may hold counts, rare labels, and cells quoted from patients' rows."""

import re

from renalflow import sql
from renalflow.catalog import disclosure as declared
from renalflow.catalog.inputs import INPUTS
from renalflow.publish.protection.copy import Copy

_NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"
_COUNT = re.compile(
    rf"(?<![\w.,-]){_NUMBER}(?= (?:such |more )?(?:patient|case|death|event|row|time|claim)s?\b)"
    rf"|(?<=\(){_NUMBER}(?=\))|(?<=and count ){_NUMBER}"
)
_MASKED_ONE = re.compile(r"\* (?:such |more )?(?:patient-year|patient|case|death|event|row|time|claim)(?![\w-])")
"""The singular would give the count back."""
_TELLING = re.compile(
    rf"(?<=longest follow-up, ){_NUMBER}|(?<=observed before ){_NUMBER}|{_NUMBER}(?=% of the standard)"
)
_QUOTED = re.compile(r'".*"')
_ON_PATIENTS = ("build_histories", *(f"read_{name}" for name, table in INPUTS.items() if table.confidential))


def _without_labels(text: str, rare: list[tuple[str, str]]) -> str:
    """A label of several words goes wherever it stands; one word, such as "no", only where it is given as a label."""
    for stratum, label in sorted(rare, key=lambda each: -len(each[1])):
        if label in text:
            before = rf"(?<={re.escape(stratum)}[ =])|(?<=\")|(?<=[\w)]\[)|(?<=death: )" if " " not in label else ""
            text = re.sub(rf"(?:{before})(?<!\w){re.escape(label)}(?!\w)", "*", text)
    return text


def _hidden_accounts(copy: Copy) -> set[float]:
    """The hidden counts that warnings repeat."""
    found: set[float] = set()
    for count in (count for count in copy.counts if count.table in declared.ACCOUNTS):
        hidden = copy.among(copy.hidden[count.table][count.column] | copy.rounded[count.table][count.column])
        found |= copy.rows(f"SELECT {count.column} FROM {count.table} WHERE {hidden} AND {count.column} > 0")
    return found


def _without_counts(copy: Copy, text: str, all_go: bool, repeated: set[float]) -> str:
    def number(found: str) -> float:
        return float(found.replace(",", ""))

    def rounded(found: re.Match[str]) -> str:
        step, count = copy.settings.step, number(found[0])
        return "*" if 0 < count < copy.threshold else f"{int(count / step + 0.5) * step:,}"

    if copy.settings.round_to:
        text = _COUNT.sub(rounded, text)
    elif all_go or any(0 < count < copy.threshold or count in repeated for count in map(number, _COUNT.findall(text))):
        text = _COUNT.sub("*", text)
    return _MASKED_ONE.sub(r"\g<0>s", text)


def mask(copy: Copy, rare: list[tuple[str, str]]) -> None:
    """Put * for a text's counts if one is small or hidden elsewhere, or if its table has hidden cells.

    What a convention changed may be the difference of any two cells, so it goes if any is hidden.
    """
    any_hidden = any(rows for columns in copy.hidden.values() for rows in columns.values())
    repeated = _hidden_accounts(copy)
    for table in copy.tables.values():
        column, step = ("message", "step") if table.name == "warnings" else ("note", "''")
        if column not in table.columns:
            continue
        touched, changes = any([*copy.hidden[table.name].values(), *copy.rounded[table.name].values()]), {}
        query = f"SELECT {column}, bool_or({step} IN ?) FROM {table.source} WHERE {column} IS NOT NULL GROUP BY 1"
        for text, on_patients in copy.connection.execute(query, [list(_ON_PATIENTS)]).fetchall():
            masked = _without_labels(_QUOTED.sub('"*"', text) if on_patients else text, rare)
            all_go = touched or (any_hidden and text.startswith(declared.BY_CONVENTION))
            masked = _without_counts(copy, _TELLING.sub("*", masked) if touched else masked, all_go, repeated)
            if masked != text:
                changes[text] = masked
        if changes:
            sql.create(copy.connection, "masks", ["before", "after"], changes.items())
            copy.connection.execute(
                f"UPDATE {table.source} AS own SET {column} = masks.after FROM masks WHERE own.{column} = masks.before"
            )
