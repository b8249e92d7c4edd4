"""Columns with a declared list of codes: what each cell means, which list applies, and the cells that none lists."""

import re
from collections.abc import Iterable, Iterator

from renalflow import sql
from renalflow.intake.header import Header
from renalflow.names import TOTAL, column_name
from renalflow.problems import InputError, caution, listed, number_of, suggest
from renalflow.study.inputs import CodeList, Source

_NUMBER = r"^0*([0-9]+?)(\.0+)?$"
"""Exports drop a code's leading zeros, or add .0 to it. In the syntax that Python and DuckDB share."""

_BLANK = ("", ".")
_FINER = " > "


def _key(code: str) -> str:
    return re.sub(_NUMBER, r"\1", code.strip().lower())


def _key_of(cell: str) -> str:
    return f"regexp_replace(lower({cell}), {sql.text(_NUMBER)}, '\\1')"


def _list(items: Iterable[str]) -> str:
    return f"[{', '.join(map(sql.text, items))}]::VARCHAR[]"


def _meanings(codes: CodeList) -> dict[str, str]:
    return {_key(code): label for label, own in codes.items() for code in own}


def _declared(header: Header, columns: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Our name and theirs, for those of their columns that are read."""
    for theirs in columns:
        position = header.position(theirs)
        yield from ((ours, theirs) for ours, at in header.ours.items() if at == position)


def _recoded(source: Source, ours: str) -> list[str]:
    """The cells that `values` and `missing` deal with first."""
    own = {column_name(name): values for name, values in source.values.items()}.get(ours, {})
    return [cell.strip().lower() for cell in (*own, *source.missing)]


def decoded(header: Header, source: Source) -> dict[str, str]:
    """SQL for the meaning of each coded column's cell, which is NULL if the code is not listed."""
    found = {}
    for ours, theirs in _declared(header, source.codes):
        codes = source.codes[theirs]
        labels = [*codes, *(label.partition(_FINER)[0] for label in codes)]
        meanings = dict.fromkeys(_BLANK, "") | {_key(label): label for label in labels} | _meanings(codes)
        cell = _key_of(f"c{header.ours[ours]}")
        found[ours] = f"({_list(meanings.values())})[list_position({_list(meanings)}, {cell})]"
    return found


def has_details(header: Header, source: Source, name: str) -> bool:
    """Whether any of the column's codes means `label > detail`."""
    lists = (source.codes[theirs] for ours, theirs in _declared(header, source.codes) if ours == name)
    return any(_FINER in label for codes in lists for label in codes)


def split_detail(cell: str) -> tuple[str, str]:
    """SQL for the label and for the detail, which may be blank."""
    return f"split_part({cell}, '{_FINER}', 1)", f"split_part({cell}, '{_FINER}', 2)"


def unlisted(header: Header, source: Source) -> dict[str, str]:
    """For each coded column, the SQL condition that nothing says what its cell means."""
    return {
        ours: f"({meaning} IS NULL AND NOT list_contains({_list(recoded)}, lower(c{header.ours[ours]})))"
        for ours, meaning in decoded(header, source).items()
        if "*" not in (recoded := _recoded(source, ours))
    }


_CODE = re.compile(r".{0,2}|[A-Z]{3}|-?\d{1,4}|[A-Za-z]?\d{2,3}\.?\d{0,2}")
"""What a warning may quote, as it is stored with the results: a name or an identifier may be in the wrong column."""


def report_unlisted(connection: sql.Connection, header: Header, source: Source, kept: str, setting: str) -> None:
    for ours, condition in unlisted(header, source).items():
        found = connection.execute(
            f"SELECT c{header.ours[ours]}, count(*) FROM cells WHERE {kept} AND {condition} GROUP BY 1"
            " ORDER BY 2 DESC, 1"
        ).fetchall()
        if found:
            quoted = [f'"{code}" ({number_of(number, "row")})' for code, number in found if _CODE.fullmatch(code)]
            others = sum(number for code, number in found if not _CODE.fullmatch(code))
            unquoted = [f"text that might name a patient ({number_of(others, 'row')})"] if others else []
            codes = listed([*unquoted, *quoted], 20)
            caution(
                f"{header.sheet.name}, {header.names[ours]}: unknown codes, read as they stand: {codes}. Say what they"
                f" mean under {setting}.values.{ours}."
            )


def _scheme(schemes: dict[str, CodeList], cells: set[str], place: str, theirs: str, setting: str) -> str:
    """The scheme that has all the cells' codes; of several that disagree, the one that has no others but totals."""
    meanings = {name: _meanings(codes) for name, codes in schemes.items()}
    fitting = [name for name in schemes if cells <= meanings[name].keys()]
    if len({tuple(meanings[name][cell] for cell in cells) for name in fitting}) == 1:
        return fitting[0]
    whole = [name for name in fitting if all(code in cells or to == TOTAL for code, to in meanings[name].items())]
    if len(whole) == 1:
        return whole[0]
    if fitting:
        problem = f"its codes fit several schemes, which read them differently: {listed(fitting)}"
    else:
        lacks = (f"{name} lacks {listed(sorted(cells - meanings[name].keys()))}" for name in schemes)
        problem = f"its codes fit no one scheme ({'; '.join(lacks)})"
    raise InputError(
        f"{place}: {problem}. Name one, as in scheme: {{{theirs}: {(fitting or list(schemes))[0]}}}, or say what the"
        " codes mean under `values`.",
        setting,
    )


def settle_schemes(connection: sql.Connection, header: Header, source: Source, setting: str) -> Source:
    """The source with one list of codes for each column that has several. The table `cells` holds all the rows."""
    codes, named = dict(source.codes), {column_name(theirs): name for theirs, name in source.scheme.items()}
    for ours, theirs in _declared(header, source.schemes):
        schemes, place = source.schemes[theirs], f"{header.sheet.name}, {theirs}"
        if name := named.get(column_name(theirs)):
            if name not in schemes:
                raise InputError(f'{theirs} has no scheme "{name}". {suggest(name, schemes)}', f"{setting}.scheme")
        else:
            written = connection.execute(f"SELECT DISTINCT lower(c{header.ours[ours]}) FROM cells").fetchall()
            dealt_with = (*_BLANK, *_recoded(source, ours))
            cells = {_key(cell) for (cell,) in written if cell not in dealt_with}
            name = _scheme(schemes, cells, place, theirs, setting)
            caution(
                f"{place}: from its codes, this is read by the scheme {name}. To confirm it, add"
                f" scheme: {{{theirs}: {name}}} under {setting}."
            )
        codes[theirs] = schemes[name]
    return source.model_copy(update={"codes": codes})
