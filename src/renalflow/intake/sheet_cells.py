"""What a spreadsheet shows or hides that its values do not say: errors, per cent signs and hidden rows."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake.header import Header
from renalflow.names import column_name
from renalflow.problems import InputError, caution, listed, number_of
from renalflow.study.inputs import Source

UNSAVED = "#UNSAVED!"
"""Stands for a formula with no saved value."""
NOT_FOUND = "#N/A"
ERROR = re.compile(
    r"#(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|ERROR|UNSAVED|BEZUG|WERT|ZAHL|VALEUR"
    r"|VALOR|VERDI|WAARDE|VERW|RIF|VALORE)!|#(NAME|NOM|NAAM)\?|#GETTING_DATA|#{5,}|Err:\d{3}"
)
"""In the syntax that Python and DuckDB share. A cell too narrow for its date can be saved as a row of #."""


@dataclass
class Marks:
    """Rows and columns count from 0. `errors` has each such cell's text, and `percents` the rows by column."""

    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    percents: dict[int, set[int]] = field(default_factory=lambda: defaultdict(set))


def is_percent_format(written: str) -> bool:
    """A sign that is quoted or escaped is only text, and does not multiply the number shown."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", written)


def error_reason(text: str) -> str | None:
    if text == UNSAVED:
        return "is a formula with no saved value (open the workbook in a spreadsheet, and save it)"
    return "is a spreadsheet's error, not a blank" if ERROR.fullmatch(text) else None


def show_percents(connection: sql.Connection, header: Header, source: Source) -> None:
    """In the table `cells`. A cell that shows 89.4% holds 0.894, to which a column's unit must not be applied again."""
    for name, unit in source.units.items():
        spread = header.spread if header.spread and header.spread.values == column_name(name) else None
        for at in spread.labels if spread else [header.ours.get(column_name(name), -1)]:
            if not (lines := header.sheet.percents().get(at)):
                continue
            mark, sign = source.decimal or ".", "" if unit == "percent" else "%"
            shown = [
                (line, f"{Decimal(text.replace(mark, '.')).scaleb(2):f}".replace(".", mark) + sign)
                for line, text in connection.execute(f"SELECT line, c{at} FROM cells").fetchall()
                if line in lines and re.fullmatch(rf"-?\d+([{mark}]\d+)?(e-\d+)?", text)
            ]
            sql.create(connection, "shown", ("place", "text"), shown)
            connection.execute(f"UPDATE cells SET c{at} = text FROM shown WHERE line = place::BIGINT")


def in_view(connection: sql.Connection, header: Header) -> str:
    """The SQL condition that a row of `cells` is not hidden."""
    if not (lines := header.sheet.hidden_lines()):
        return "true"
    sql.create(connection, "hidden_lines", ("place",), [(line,) for line in lines])
    return "line NOT IN (SELECT place::BIGINT FROM hidden_lines)"


def report_hidden(connection: sql.Connection, header: Header, kept: str, setting: str) -> None:
    query = f"SELECT count(DISTINCT line), min(line) FROM cells WHERE {kept} AND NOT ({in_view(connection, header)})"
    number, line = connection.execute(query).fetchall()[0]
    if number:
        caution(
            f"{header.sheet.name}: rows that are hidden or filtered out are read too ({number_of(number, 'row')}, from"
            f" line {line}). Set {setting}.hidden_rows to read or skip."
        )


def report_errors(
    connection: sql.Connection, header: Header, table: InputTable, source: Source, kept: str, setting: str
) -> None:
    """The errors that are no fault of their row: in a label, or a lookup that found nothing. One in a column that
    chooses the rows is refused, since nobody can say whether its row is wanted."""
    width = len(header.cells)
    choosing = {header.position(theirs): own for theirs, own in (source.where | source.exclude).items()}
    names = {at: name for name, at in header.ours.items() if at < width}
    places = sorted({*names, *(at for at in choosing if at is not None)})
    marked = ", ".join(
        f"CASE WHEN starts_with(c{at}, '#') OR starts_with(c{at}, 'Err:') THEN c{at} END" for at in places
    )
    query = (
        f"SELECT place, cell, count(*) FILTER (wanted), min(line) FROM (SELECT line, wanted, unnest(marked) AS cell,"
        f" unnest({places}) AS place FROM (SELECT line, {kept} AS wanted, [{marked}] AS marked FROM cells)"
        " WHERE list_count(marked) > 0) WHERE cell NOTNULL GROUP BY ALL ORDER BY ALL"
    )
    recoded = {column_name(ours): own for ours, own in source.values.items()}
    tolerated = []
    for at, cell, number, line in connection.execute(query).fetchall() if places else ():
        own, reason = table.field(names.get(at, "")), error_reason(cell)
        if cell in (*source.missing, *recoded.get(own.name, ()), *choosing.get(at, ())):
            continue
        if reason and at in choosing:
            raise InputError(
                f'{header.sheet.name}, line {line}, {header.cells[at]}: "{cell}" {reason}, and this column chooses the'
                f" rows. Fix the cell, or list it under {setting}.exclude."
            )
        is_lookup = cell == NOT_FOUND and header.sheet.taken_as.get("format") == "workbook"
        if number and (is_lookup or (reason and (own.kind == "label" or own.lenient))):
            tolerated.append(f"{header.cells[at]} has {cell} in {number_of(number, 'row')}, from line {line}")
    if tolerated:
        caution(
            f"{header.sheet.name}: cells with a spreadsheet's error are taken as not known: {listed(tolerated)}. Fix"
            f" them, or list the error under {setting}.missing."
        )
