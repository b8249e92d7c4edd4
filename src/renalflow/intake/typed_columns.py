"""What a typed file's values mean, now that it is known which of our columns each is."""

from dataclasses import replace

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake.date_formats import PERIODS
from renalflow.intake.header import Header
from renalflow.intake.identifiers import refuse_inexact
from renalflow.intake.sheet import Direct
from renalflow.intake.typed_files import INSTANT
from renalflow.intake.zones import Zoning
from renalflow.names import column_name
from renalflow.problems import caution, listed, number_of
from renalflow.study.inputs import Source


def zoning(connection: sql.Connection, header: Header, name: str, source: Source, setting: str) -> Zoning:
    zone = source.time_zone or header.sheet.taken_as.get("time_zone")
    return Zoning(connection, f"{header.sheet.name}, {header.names[name]}", zone, setting)


def _day(direct: Direct, at: int, zones: Zoning, partial: bool) -> str | None:
    """SQL for the date, if the column's text does not give it. A birth may be only a month or a year."""
    kind = direct.typed.get(at, "")
    if kind in PERIODS and not (partial and kind in ("month", "year")):
        caution(f"{zones.place} counts {kind}s, not days. Each date is taken as the first day of its {kind}.")
        return f"t{at}"
    if not kind.startswith("TIMESTAMP"):
        return None
    stamp = f"make_timestamp(epoch_us(t{at}))" if kind == INSTANT else f"t{at}::TIMESTAMP"
    day = zones.day(f"SELECT {stamp} FROM {direct.rows} WHERE isfinite(t{at})", kind == INSTANT)
    return day(stamp) if day else f"{stamp}::DATE"


def _special(
    connection: sql.Connection, header: Header, direct: Direct, name: str, source: Source
) -> dict[str, tuple[str, int]]:
    """The column's special missing values that the source does not name, each with any word for it and its count."""
    at = header.ours[name]
    words = header.sheet.labels.get(at, {})
    named = [*source.missing, *(old for ours, own in source.values.items() if column_name(ours) == name for old in own)]
    for filters in (source.where, source.exclude):
        named += [value for theirs, own in filters.items() if header.position(theirs) == at for value in own]
    query = f"SELECT c{at}, count(*) FROM {direct.rows} WHERE c{at} LIKE '._' GROUP BY 1 ORDER BY 1"
    return {
        code: (words.get(code, ""), number)
        for code, number in connection.execute(query).fetchall()
        if not {code, words.get(code, code).lower()} & set(map(str.lower, named))
    }


def settled(
    connection: sql.Connection, header: Header, direct: Direct, table: InputTable, source: Source, setting: str
) -> Direct:
    """The same rows, with a day for each time or period, and with special missing values blank."""
    changes, typed = {}, dict(direct.typed)
    for name, at in header.ours.items():
        field, text = table.field(name), f"c{at}"
        if field.kind == "identifier":
            refuse_inexact(connection, header, direct, name, source, setting)
        zones = zoning(connection, header, name, source, setting) if field.kind == "date" and at in typed else None
        if zones and (day := _day(direct, at, zones, field.partial)):
            text = f"coalesce({day}::VARCHAR, c{at})"
            changes[f"t{at}"], typed[at] = day, "DATE"
        if at in direct.special and (special := _special(connection, header, direct, name, source)):
            text = f"CASE WHEN c{at} NOT IN ({', '.join(map(sql.text, special))}) THEN {text} END"
            if field in table.fields:
                found = (f"{f'{code} {word}'.strip()} ({number_of(n, 'row')})" for code, (word, n) in special.items())
                caution(
                    f"{header.sheet.name}, {header.names[name]}: special missing values are read as blank:"
                    f" {listed(found)}. If one means more than that, recode it under {setting}.values.{name}."
                )
        if text != f"c{at}":
            changes[f"c{at}"] = text
    if not changes:
        return direct
    replaced = ", ".join(f"{value} AS {column}" for column, value in changes.items())
    return replace(direct, rows=f"(SELECT * REPLACE ({replaced}) FROM {direct.rows})", typed=typed)
