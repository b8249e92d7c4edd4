"""Printing to the terminal. Users' text is never read as markup or as terminal codes."""

import re
import sys
from collections.abc import Sequence

from rich.cells import cell_len
from rich.console import Console

from renalflow.figures import figure

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def terminal(errors: bool = False) -> Console:
    return Console(stderr=errors, markup=False, highlight=False, emoji=False, soft_wrap=True)


def say(text: str = "", style: str | None = None, errors: bool = False) -> None:
    encoding = (sys.stderr if errors else sys.stdout).encoding or "utf-8"
    terminal(errors).print(_CONTROLS.sub("?", text).encode(encoding, "replace").decode(encoding), style=style)


def complain(text: str) -> None:
    say(text, "red", errors=True)


def warn(text: str) -> None:
    say(f"Warning: {text}", "yellow", errors=True)


def table_lines(columns: Sequence[str], rows: Sequence[Sequence[object]], indent: str = "") -> list[str]:
    """Aligned columns, never cut to the terminal's width: half a number would look like a whole one."""
    numeric = [any(isinstance(row[at], int | float) for row in rows) for at in range(len(columns))]
    cells = [
        list(columns),
        *([figure(value, name) for name, value in zip(columns, row, strict=True)] for row in rows),
    ]
    widths = [max(cell_len(row[at]) for row in cells) for at in range(len(columns))]
    lines = []
    for row in cells:
        padding = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        lines.append(
            indent
            + "  ".join(
                pad + cell if right else cell + pad for cell, pad, right in zip(row, padding, numeric, strict=True)
            ).rstrip()
        )
    return lines


def print_table(columns: Sequence[str], rows: Sequence[Sequence[object]], indent: str = "") -> None:
    lines = table_lines(columns, rows, indent)
    say(lines[0], "dim")
    if rows:
        say("\n".join(lines[1:]))
