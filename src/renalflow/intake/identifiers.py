"""Identifiers that a program took for numbers. Any that lost digits would merge different patients."""

from collections.abc import Mapping

from renalflow import sql
from renalflow.intake.codes import MISSING_IDENTIFIERS, is_missing
from renalflow.intake.header import Header
from renalflow.intake.sheet import Direct
from renalflow.intake.sheet_cells import ERROR
from renalflow.names import column_name
from renalflow.problems import InputError, caution
from renalflow.study.inputs import Source

SPREADSHEET_DIGITS = 15

_SCIENTIFIC = r"\d([.,]\d+)?[eE]\+\d+"
_ROUND_IN_R = r"[1-9]e\+(0[5-9]|1[0-4])"
"""R writes 100000 as 1e+05, and loses nothing by it."""
_EXACT_UP_TO = {"FLOAT": 2**24, "DOUBLE": 2**53}
_AS_TEXT = "Export the identifiers again, as text"


def is_trusted(name: str, source: Source) -> bool:
    return name in map(column_name, source.trust)


def value_and_fault(cell: str, trusted: bool) -> tuple[str, str]:
    """SQL for both."""
    blank = ", ".join(map(sql.text, MISSING_IDENTIFIERS))
    value = f"CASE WHEN lower({cell}) NOT IN ({blank}) THEN nfc_normalize({cell}) END"
    if trusted:
        return value, "NULL"
    is_round = f"contains({cell}, '+') AND regexp_full_match({cell}, {sql.text(_ROUND_IN_R)})"
    fault = (
        f"CASE WHEN starts_with({cell}, '#') AND regexp_full_match({cell}, {sql.text(ERROR.pattern)})"
        " THEN 'is a spreadsheet''s error, not an identifier'"
        f" WHEN {is_round} THEN NULL WHEN contains({cell}, '+') AND regexp_full_match({cell}, {sql.text(_SCIENTIFIC)})"
        " THEN 'is in scientific notation, which loses digits (export the identifiers as text)' END"
    )
    return f"CASE WHEN {is_round} THEN {cell}::DOUBLE::BIGINT::VARCHAR ELSE {value} END", fault


def _refusal(header: Header, name: str, line: int, cause: str, setting: str) -> InputError:
    return InputError(
        f"{header.sheet.name}, line {line}, {header.names[name]}: {cause}, so different patients may have the same"
        f" identifier. {_AS_TEXT}. If they are right as they are, add trust: [{name}] under {setting}."
    )


def refuse_inexact(
    connection: sql.Connection, header: Header, direct: Direct, name: str, source: Source, setting: str
) -> None:
    """A typed file's floating-point numbers hold only so many digits."""
    at = header.ours[name]
    most = _EXACT_UP_TO.get(direct.typed.get(at, ""))
    inexact = f"t{at} > {most} AND isfinite(t{at})"
    if most and not is_trusted(name, source) and sql.count(connection, f"{direct.rows} WHERE {inexact}"):
        numbered = f"(SELECT row_number() OVER () AS line, t{at} FROM {direct.rows})"
        line = connection.execute(f"SELECT min(line) FROM {numbered} WHERE {inexact}").fetchall()[0][0]
        cause = f"the column holds floating-point numbers, which are rounded past {most:,}"
        raise _refusal(header, name, line, cause, setting)


def refuse_zeroed(connection: sql.Connection, header: Header, name: str, own: str, rows: str, setting: str) -> None:
    """`rows` are all the file's typed rows, and `own` those that were not streamed, which show if any are long."""
    long = f"strlen({name}) > {SPREADSHEET_DIGITS} AND regexp_full_match({name}, '[1-9]\\d+')"
    tail = f"substr({name}, {SPREADSHEET_DIGITS + 1})"
    for some in (own, rows):
        query = f"SELECT bool_and(rtrim({tail}, '0') = ''), sum(strlen({tail})), min(source_line) FROM {some}"
        zeroed, zeros, line = connection.execute(f"{query} WHERE {long}").fetchall()[0]
        if not zeroed:
            return
    if zeros > 1:
        cause = f"every digit past the {SPREADSHEET_DIGITS}th is a zero, as a spreadsheet rounds long numbers"
        raise _refusal(header, name, line, cause, setting)


def take_labels(connection: sql.Connection, header: Header, name: str, words: Mapping[str, str], setting: str) -> None:
    """In the table `cells`. Stata's encode numbers the identifiers anew in each file, and keeps them as labels."""
    cell, place = f"c{header.ours[name]}", f"{header.sheet.name}, {header.names[name]}"
    words = {code: "" if is_missing(word) else word.strip() for code, word in words.items()}
    sql.create(connection, "identifier_labels", ("code", "word"), words.items())
    named = [word for word in words.values() if word]
    unlabelled = sql.count(
        connection, f"cells WHERE {cell} <> '' AND {cell} NOT IN (SELECT code FROM identifier_labels)"
    )
    whole = not unlabelled and len(set(named)) == len(named)
    update = f"UPDATE cells SET {cell} = word FROM identifier_labels WHERE {cell} = code"
    connection.execute(update if whole else f"{update} AND word = ''")
    if named:
        taken = (
            "the value labels are taken as the identifiers. If the numbers are"
            if whole
            else "the value labels do not tell all patients apart, so the numbers are the identifiers. To confirm it"
        )
        caution(f"{place}: {taken}, add trust: [{name}] under {setting}.")
