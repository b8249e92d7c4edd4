"""Estimates carry only the digits that their error supports. With sixteen, a search can find the counts behind them."""

import re

from renalflow import sql
from renalflow.catalog import disclosure as declared
from renalflow.catalog.schema import Column
from renalflow.catalog.tables import MODELLED, TABLES
from renalflow.publish.counts import Stored
from renalflow.publish.protection.copy import Copy

_ERROR = re.compile(r"(?:^|_)(se|lower|upper)$")
_NOT_AN_ERROR = re.compile(r"funnel_|alarm_")
_FEWEST, _MOST = 2, 6
_BESIDE_COUNTS, _OTHERWISE = 3, 4
"""Significant digits: the least and most of an estimate with an error, and those of any other figure."""


def _errors(columns: list[Column]) -> dict[str, dict[str, str]]:
    """By estimate, its columns se, lower and upper. They follow it, in the same unit."""
    found: dict[str, dict[str, str]] = {}
    estimates: list[Column] = []
    for column in columns:
        if not (kind := _ERROR.search(column.name)) or _NOT_AN_ERROR.search(column.name):
            estimates += [] if column.name in declared.OF_THE_SPREAD else [column]
        elif own := [each for each in estimates if column.unit in (each.unit, "as the estimate")]:
            found.setdefault(own[-1].name, {})[kind[1]] = column.name
    return found


def _decimals(size: str, digits: int) -> str:
    """SQL for the decimal places that give a number of this size so many digits."""
    return f"{digits - 1} - floor(log10(if(abs({size}) > 0 AND isfinite({size}), abs({size}), NULL)))"


def _cuts(copy: Copy, table: Stored) -> dict[str, str]:
    """By column, SQL for its decimal places."""
    columns = [
        column
        for column in TABLES[table.name].columns
        if column.name in table.values
        and copy.types[table.name][column.name] == "DOUBLE"
        and column.name not in (*table.counts, *declared.MEASURED)
    ]
    usual = _BESIDE_COUNTS if table.counts else _OTHERWISE
    cuts = {c.name: "1" if c.unit == "log-likelihood" else _decimals(sql.name(c.name), usual) for c in columns}
    for estimate, errors in ({} if table.name in MODELLED else _errors(columns)).items():
        quoted = {kind: sql.name(name) for kind, name in errors.items()}
        error = quoted.get("se") or f"({quoted['upper']} - {quoted['lower']}) / 4"
        for name in (estimate, *errors.values()):
            places, own = _decimals(error, 2), sql.name(name)
            fewest = _decimals(own, _FEWEST)
            if coarse := copy.coarse[table.name][name]:
                one_less = f" - ({copy.among(coarse, f'coarse_{name}')})::INTEGER"
                places, fewest = places + one_less, fewest + one_less
            cuts[name] = f"least(greatest(coalesce({places}, {cuts[name]}), {fewest}), {_decimals(own, _MOST)})"
    return cuts


def cut(copy: Copy) -> None:
    """To the second digit of the standard error. A study with no count of real people has nothing to protect."""
    if all(count.table in declared.FIXED_ROWS for count in copy.counts):
        return
    for table in copy.tables.values():
        if table.name in TABLES and table.name not in declared.OF_NO_PATIENT and (cuts := _cuts(copy, table)):
            changes = ", ".join(
                f"{sql.name(name)} = round({sql.name(name)}, least(coalesce({places}, 0), 300)::INTEGER) + 0"
                for name, places in cuts.items()
            )
            copy.connection.execute(f"UPDATE {table.source} SET {changes}")
