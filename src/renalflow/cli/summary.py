"""A study's headline figures and warnings: on one screen after `run`, and in full for `show`."""

import re
import shlex
import textwrap
from collections.abc import Iterable

from rich.cells import cell_len

from renalflow.cli.console import print_table, say, table_lines
from renalflow.cli.headlines import MOST_ROWS, Figures, headline_figures
from renalflow.problems import number_of
from renalflow.results import Results
from renalflow.rows import Record

Line = tuple[str, str | None]
"""Text and its style."""

WIDTH = 100
HEIGHT = 37
"""With the three lines in which `run` says where the results are, a screen of 40."""

_HANDFUL = 6
"""So many warnings are printed whole, however long they are."""
_WHOLE_WITHIN, _CUT_TO = 24, 16
"""More are printed whole if they fit the first number of lines, and are otherwise cut to the second."""
_FEW_ROWS = 3
_LEADING = ("cost_effectiveness", "dalys", "prevention_summary", "budget_split", "rates", "survival", "model_options")
"""The tables that have the first claim to the screen."""
_TRAILING = ("rate_models",)

_DOUBTS, _REJECTED, _READING, _GAPS, _RULES = _GROUPS = (
    "Figures that may mislead",
    "Rows rejected",
    "How the input was read",
    "Gaps and assumptions in the results",
    "Registry rules applied",
)
"""Worst first."""
_SIGNS = {
    _RULES: r"^\S+ (By convention|In the patients' histories)",
    _REJECTED: r": rejected [\d,]+ row",
    _DOUBTS: r"is simulated|: perhaps |may be wrong|\btoo (low|high|short|narrow)\b|\bbiases\b|outlive the general",
    _READING: r"^(read_\w+|build_histories|build_database) ",
}
"""The first pattern found in a warning's "STEP MESSAGE" gives its group. With none, it is among the gaps."""


def _gravity(message: str) -> tuple[bool, int]:
    """Within a group, rejected patients come first, since their other rows go with them. Then the largest counts."""
    count = re.search(r"(\d[\d,]*) (of \d|row|patient|death|case|cell|age band)", message)
    return message.startswith("patients: rejected"), int(count[1].replace(",", "")) if count else 0


def _grouped(warnings: Iterable[Record]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {group: [] for group in _GROUPS}
    for message, step in {row["message"]: row["step"] for row in warnings}.items():
        group = next((group for group, sign in _SIGNS.items() if re.search(sign, f"{step} {message}")), _GAPS)
        groups[group].append(message)
    return {group: sorted(messages, key=_gravity, reverse=True) for group, messages in groups.items() if messages}


def _wrapped(text: str, style: str | None, first: str = "", rest: str = "") -> list[Line]:
    """Paths and keys stay in one piece, so that they can be copied."""
    lines = textwrap.wrap(
        text, WIDTH, initial_indent=first, subsequent_indent=rest, break_long_words=False, break_on_hyphens=False
    )
    return [(line, style) for line in lines]


def _warning_lines(groups: dict[str, list[str]], shown: dict[str, int], show: str) -> list[Line]:
    """The first `shown` of each group, and the number of the others."""
    if not groups:
        return []
    total, printed = sum(map(len, groups.values())), sum(shown.values())
    heading = "Warnings" if printed == total else f"Warnings: {printed:,} of {total:,} shown. Read them all: {show}"
    lines: list[Line] = [("", None), *_wrapped(heading, "bold")]
    for group, messages in groups.items():
        rest = len(messages) - shown[group]
        lines.append((f"  {group}" + (f" ({rest:,}{' more' if shown[group] else ''} not shown)" if rest else ""), None))
        for message in messages[: shown[group]]:
            lines += _wrapped(message, "yellow", "  - ", "    ")
    return lines


def _all_warnings(groups: dict[str, list[str]]) -> list[Line]:
    return _warning_lines(groups, {group: len(messages) for group, messages in groups.items()}, "")


def fitted_warnings(warnings: Iterable[Record], show: str) -> list[Line]:
    """No warning is cut in two. The groups take turns at the room, worst first; the rules wait for all the others."""
    groups = _grouped(warnings)
    if len(whole := _all_warnings(groups)) <= _WHOLE_WITHIN or sum(map(len, groups.values())) <= _HANDFUL:
        return whole
    shown = dict.fromkeys(groups, 0)
    turns = [(group, number) for group in groups for number in range(1, min(len(groups[group]), _CUT_TO) + 1)]
    for group, number in sorted(turns, key=lambda turn: (turn[0] == _RULES, turn[0] != _DOUBTS, turn[1])):
        if not any(shown.values()) or len(_warning_lines(groups, shown | {group: number}, show)) <= _CUT_TO:
            shown[group] = number
    return _warning_lines(groups, shown, show)


def _figure_lines(figures: Figures, most: int) -> list[Line]:
    """Columns go from the right until the table fits, but never a key, the main figure or half of an interval."""
    columns, rows = figures.first(most)
    needed = {*figures.keys, figures.headline.main or figures.headline.columns.split()[0]}
    dropped: list[str] = []
    while True:
        header, *body = table_lines(columns, [[row[name] for name in columns] for row in rows], "  ")
        if columns[-1] in needed or (max(map(cell_len, (header, *body))) <= WIDTH and columns[-1] != "lower"):
            break
        dropped.insert(0, columns.pop())
    title = figures.title
    if len(rows) < len(figures.rows):
        title += f", {len(rows)} of {figures.size:,} rows"
    if dropped:
        title += f", without {', '.join(dropped)}"
    return [*_wrapped(title, "bold"), (header, "dim"), *((line, None) for line in body)]


def _fitted_figures(found: list[Figures], room: int, show: str) -> list[Line]:
    """As many tables as have room for a few rows, and at least one. What room is left goes to further rows."""

    def lines(most: dict[str, int]) -> list[Line]:
        drawn = [line for each in found if (n := most.get(each.headline.table)) for line in _figure_lines(each, n)]
        if others := len(found) - len(most):
            drawn += _wrapped(f"{number_of(others, 'more table')} of headlines, and more rows: {show}", "dim")
        elif any(len(each.first(most[each.headline.table])[1]) < each.size for each in found):
            drawn += _wrapped(f"More rows: {show} TABLE", "dim")
        return [("", None), *drawn] if drawn else []

    present = [each.headline.table for each in found]
    tables = [table for table in dict.fromkeys((*_LEADING, *present)) if table in present]
    tables.sort(key=lambda table: table in _TRAILING)
    most = dict.fromkeys(tables[:1], _FEW_ROWS)
    for rows in range(_FEW_ROWS, MOST_ROWS + 1):
        for table in tables:
            if (rows == _FEW_ROWS or table in most) and len(lines(most | {table: rows})) <= room:
                most[table] = rows
    return lines(most)


def _title(results: Results) -> list[Line]:
    title = results.about["title"]
    return [("", None), *_wrapped(results.paths.name + (f": {title}" if title else ""), "bold underline")]


def _print(lines: list[Line]) -> None:
    for text, style in lines:
        say(text, style)


def print_screen(results: Results) -> None:
    """The summary, cut to one screen. It says what it leaves out."""
    show = f"renalflow show {shlex.quote(results.paths.name)}"
    title, warnings = _title(results), fitted_warnings(results.rows("warnings"), show)
    figures = _fitted_figures(list(headline_figures(results)), HEIGHT - len(title) - len(warnings), show)
    _print([*title, *figures, *warnings])


def print_headlines(results: Results) -> None:
    for figures in headline_figures(results):
        columns, rows = figures.first(MOST_ROWS)
        say(f"\n{figures.title}", "bold")
        print_table(columns, [[row[name] for name in columns] for row in rows], "  ")
        if rest := figures.size - len(rows):
            say(f"  {rest:,} more in the table {figures.headline.table}", "dim")


def print_summary(results: Results) -> None:
    """Every headline and every warning."""
    _print(_title(results))
    print_headlines(results)
    _print(_all_warnings(_grouped(results.rows("warnings"))))
