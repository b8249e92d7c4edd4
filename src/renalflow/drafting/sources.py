"""The settings with which a fitted file is read."""

import re
from collections.abc import Iterator

from renalflow.drafting.fitting import YEAR, Fit, holds_dates, holds_figures
from renalflow.drafting.lines import GUESS, TODO, Line, quoted
from renalflow.intake import codes, units
from renalflow.intake.numbers import evident_mark
from renalflow.intake.time_names import known
from renalflow.intake.usual_names import letters
from renalflow.names import TOTAL, UNKNOWN
from renalflow.problems import listed

_MOST_CODES = 12


def _sheets(fit: Fit) -> Iterator[Line]:
    titles = fit.sample.titles
    if not titles:
        return
    sheets = f"sheet: [{', '.join(map(quoted, titles))}]"
    if len(titles) == 1 or fit.sheet_as:
        yield Line(sheets)
    if fit.sheet_as:
        yield Line(f"sheet_as: {fit.sheet_as}", f"each sheet's name gives the {fit.sheet_as}", GUESS)
    elif len(titles) > 1:
        yield Line(sheets, "these sheets have the same columns: keep those to read together", TODO, off=True)
        yield Line("sheet_as: OUR_COLUMN", "or name the column that their names give", off=True)


def _columns(fit: Fit) -> Iterator[Line]:
    lines = []
    for name, found in fit.columns.items():
        if len(set(found)) < len(found):
            lines.append(
                Line("", f"{len(found)} columns are called {found[0]}. Keep one, or give each its own name", TODO, True)
            )
        elif len(found) > 1:
            lines.append(Line(f"{name}: {quoted(found[0])}", f"this, or {' or '.join(found[1:])}?", TODO, off=True))
        elif name not in fit.exact:
            lines.append(Line(f"{name}: {quoted(found[0])}", mark=GUESS))
    lines += [Line(f"{name}: THEIR_NAME", "needed, and no header is like it", TODO, off=True) for name in fit.missing]
    if lines:
        yield Line("columns:", "our name: theirs", off=all(line.off for line in lines))
        yield from (line.inside(1) for line in lines)
    if fit.wide:
        values, series = fit.wide
        columns = f", columns: {quoted(series.pattern)}" if series.pattern != "*" else ""
        note = f"one column for each {series.names}: {listed(series.headers, 3)}"
        yield Line(f"wide: {{names: {series.names}, values: {values}{columns}}}", note, GUESS)


def _understood(fit: Fit, name: str, text: str) -> bool:
    try:
        if name == "sex":
            return codes.read_label(text, name) in ("male", "female", UNKNOWN, TOTAL)
        own = fit.table.field(name)
        codes.read_flag(text) if own.kind == "flag" else codes.read_choice(text, own.choices)
    except codes.Unreadable:
        return False
    return True


def _inverted(fit: Fit) -> dict[str, str]:
    """A yes in vital_status is a death, but under the header `Alive` it is not."""
    header = fit.columns.get("vital_status", [""])[0]
    if letters(header) != "alive":
        return {}
    meanings = {"1": "alive", "true": "alive", "yes": "alive", "y": "alive"}
    meanings |= {"0": "dead", "false": "dead", "no": "dead", "n": "dead"}
    return {
        text: meanings[key]
        for text in fit.sample.values(header)
        if (key := text.lower().removesuffix(".0")) in meanings
    }


def _values(fit: Fit) -> Iterator[Line]:
    """What a code means is never guessed: 1 is male in one registry and female in the next."""
    lines = []
    sexes = ("male", "female", UNKNOWN) if fit.table.of_patients else ("male", "female", UNKNOWN, "total")
    for name, found in fit.columns.items():
        own = fit.table.field(name)
        if name == "vital_status" and (inverted := _inverted(fit)):
            pairs = ", ".join(f"{quoted(text)}: {ours}" for text, ours in inverted.items())
            lines.append(Line(f"{name}: {{{pairs}}}", f'under "{found[0]}"', GUESS, depth=1))
        elif name == "sex" or own.kind in ("choice", "flag"):
            strange = [text for text in fit.sample.values(found[0]) if not _understood(fit, name, text)]
            choices = sexes if name == "sex" else own.choices or ("1 (the event)", "0")
            if strange:
                pairs = ", ".join(f"{quoted(text)}: OURS" for text in strange) if len(strange) <= _MOST_CODES else "..."
                lines.append(Line(f"{name}: {{{pairs}}}", f"which is {', '.join(choices)}?", TODO, True, 1))
    if lines:
        yield from (Line("values:", "their value: ours", off=all(line.off for line in lines)), *lines)


def _figures(fit: Fit, name: str) -> list[tuple[float, int | None]]:
    headers = fit.wide[1].headers if fit.wide and fit.wide[0] == name else fit.columns[name][:1]
    ages = fit.columns.get("age", [])[:1]
    cells = [(text, "".join(age)) for header in headers for text, *age in fit.sample.cells(header, *ages)]
    return units.figures(cells, evident_mark(text for text, _ in cells) or ".")


def _units(fit: Fit) -> Iterator[Line]:
    """A unit is offered only where the column as a whole fits it."""
    fitting = {}
    for own in (own for own in fit.table.fields if own.name in fit.present and not fit.table.of_patients):
        if own.unit != "proportion" and own.name != "mx":
            continue
        rows, most = _figures(fit, own.name), own.most or 1
        if unit := units.fitting_unit(own, rows):
            fitting[own.name] = unit
        elif any(value > most for value, _ in rows):
            note = f"{own.name} has values over {most:g}, but no unit fits the whole column. Check those cells"
            yield Line("", note, TODO)
    if fitting:
        pairs = ", ".join(f"{name}: {unit}" for name, unit in fitting.items())
        yield Line(f"units: {{{pairs}}}", "from the size of the values", GUESS)


def _parting(fit: Fit) -> list[str]:
    """The further columns that tell apart rows which ours do not, those with the fewest values first.

    A column of figures is none. In a file that was not seen whole, nor can a column of one value be ruled out.
    """
    sample = fit.sample
    ours = [found[0] for name, found in fit.columns.items() if fit.table.field(name).kind != "number"]
    kinds = {header: len(sample.values(header)) for header in fit.further}
    labels = [header for header in kinds if 0 < kinds[header] <= _MOST_CODES or not holds_figures(sample, header)]
    labels = [header for header in labels if sum(map(any, sample.cells(header))) > len(sample.cells()) / 2]
    parting = [header for header in labels if len(set(sample.cells(*ours, header))) > len(set(sample.cells(*ours)))]
    unseen = [] if sample.is_whole else [header for header in labels if kinds[header] == 1]
    return [*sorted(parting, key=kinds.__getitem__), *unseen]


def _weights(fit: Fit) -> Iterator[Line]:
    names = {*known()["counts"], *known()["perhaps_counts"]}
    for header in fit.further if fit.table.name == "survival_times" and "frequency_weight" not in fit.present else ():
        if letters(header) in names:
            note = f"if {header} is the number of patients in a row, name it as frequency_weight under columns; if not,"
            yield Line("", f"{note} as for a body weight or a sampling weight, add it to ignore", TODO)


def _further(fit: Fit) -> Iterator[Line]:
    if not fit.further:
        return
    summed = "additive" in fit.table.rows
    if (summed or fit.table.key) and (parting := _parting(fit)):
        note = (
            f"rows are added up over {listed(parting, 15)}. If they should not be, keep one kind"
            if summed
            else f"there may be a table for each {listed(parting, 15)}. If so, keep one"
        )
        yield Line(f"where: {{{quoted(parting[0])}: VALUE}}", note, TODO, off=True)
    else:
        fate = "kept as labels" if fit.table.keeps_further else "not read"
        yield Line("", f"further columns, {fate}: {listed(fit.further, 15)}")
    absent = [own.name for own in fit.table.fields if own.kind == "date" and own.name not in fit.present]
    if absent and (dates := [header for header in fit.further if holds_dates(fit.sample, header)]):
        note = f"the dates in {listed(dates)} are not used. If one is {' or '.join(absent)}, name it under columns"
        yield Line("", note, TODO)


def _ignored(fit: Fit) -> Iterator[Line]:
    if fit.elsewhere and fit.table.keeps_further:
        patterns = (re.sub(r"[*?[]", r"[\g<0>]", header) for header in fit.elsewhere)
        yield Line(f"ignore: [{', '.join(map(quoted, patterns))}]", "these are read as treatments")


def _constants(fit: Fit, peers: list[Fit]) -> Iterator[Line]:
    years = [YEAR.findall(peer.sample.stem) for peer in peers]
    dated = len(peers) > 1 and all(len(found) == 1 for found in years) and len({found[0] for found in years}) > 1
    if dated and "year" not in fit.present and any(own.name == "year" for own in fit.table.fields):
        yield Line(f"constants: {{year: {YEAR.findall(fit.sample.stem)[0]}}}", "from the file's name", GUESS)


def source_lines(fit: Fit, peers: list[Fit]) -> list[Line]:
    """All but the path. `peers` are all the fits of its table.

    Where a column is missing, the header may be a row of data, so no other cell is quoted.
    """
    if fit.download:
        area = fit.download.area
        return [Line(f"where: {{{quoted(area)}: VALUE}}", "choose the area", TODO, off=True)] if area else []
    if fit.missing:
        return [*_sheets(fit), *_columns(fit)]
    settings = (
        _columns(fit),
        _ignored(fit),
        _constants(fit, peers),
        _units(fit),
        _values(fit),
        _weights(fit),
        _further(fit),
    )
    return [*_sheets(fit), *(line for lines in settings for line in lines)]
