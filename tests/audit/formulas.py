"""Explain some rows of every branch of every column, and check the arithmetic that is shown."""

import math
import re

from scipy.integrate import quad

from renalflow.audit.links import branches
from renalflow.audit.snapshot import ID
from renalflow.audit.tree import Explainer
from renalflow.catalog.tables import TABLES
from renalflow.cli.tree import tree_lines


def value_columns(snapshot):
    for table in (table for table in snapshot.results.tables if table in TABLES):
        yield from ((table, name) for name, column in snapshot.layout(table).items() if column.role == "value")


def on_a_calculator(text, settings):
    """The printed text's value, and how far rounding to seven digits can have put it out."""
    given = {key.rpartition(".")[2]: value for key, value in settings.items()}
    r, k, beta, c = (given.get(name, 0) for name in ("discount_rate", "k", "beta", "c"))

    def years(age, length):
        return quad(lambda x: (k * c * x * math.exp(-beta * x) + 1 - k) * math.exp(-r * (x - age)), age, age + length)[
            0
        ]

    def worked(text):
        keys = {"F": years, "sqrt": math.sqrt, "log": math.log, "exp": math.exp, "min": min, "max": max}
        return eval(text.replace("×", "*").replace("^", "**"), {"__builtins__": {}}, keys)

    value = worked(text)
    numbers = re.finditer(r"(?<![\^\w.])(?<!\^ )\d[\d.]*(e[-+]\d+)?", text)
    nudged = (worked(f"{text[: n.start()]}({n[0]} * 1.0000005){text[n.end() :]}") for n in numbers)
    return value, sum(abs(each - value) for each in nudged) + 1e-9 * abs(value) + 1e-12


def _fault(node):
    if not node.get("operands") and node.get("formula") not in ("0", "1") and node["value"] != 0:
        return "it rests on no value, raw cell or setting"
    if "filled" not in node:
        return None
    if node["comes_to"] is None or not math.isclose(node["comes_to"], node["value"], rel_tol=1e-9, abs_tol=1e-9):
        return f"{node['filled']} comes to {node['comes_to']}"
    settings = {each["key"]: each["value"] for each in node["operands"] if each["kind"] == "setting"}
    value, rounding = on_a_calculator(node["filled"], settings)
    return f"{node['filled']} reads as {value}" if abs(value - node["value"]) > rounding else None


def _varies(way):
    """Whether it is arithmetic on rows that come from another table in another study."""
    return way.arithmetic and len({parent.table for parent in way.parents} & {"counts", "inputs.counts"}) > 1


def check_formulas(snapshot, reached, rows_per_branch=1):
    """The faults found. `reached` gathers derivations as (table, column, their place in the declaration).

    A derivation is tried in the first study to reach it; if it is arithmetic, for every grouping there.
    """
    faults, earlier = [], set(reached)
    for table, column in value_columns(snapshot):
        ways = snapshot.layout(table)[column].derivations
        if all((table, column, at) in reached and not _varies(way) for at, way in enumerate(ways)):
            continue
        filled = f'(FROM {snapshot.rows(table)} WHERE "{column}" IS NOT NULL)'
        for branch in list(branches(snapshot, table, column, filled)):
            way = (table, column, ways.index(branch.way))
            if way in (earlier if branch.way.arithmetic else reached) and not _varies(branch.way):
                continue
            reached.add(way)
            order = f'"{column}" = 0, hash({ID} + {len(reached)})'
            for row in snapshot.records(
                f"FROM {filled} AS o WHERE {branch.applies} ORDER BY {order} LIMIT {rows_per_branch}"
            ):
                node = Explainer(snapshot, most_values=1).value(table, column, row)
                assert tree_lines(node)[0].startswith(f"{table}.{column} = ")
                if fault := _fault(node):
                    faults.append(f"{table}.{column} {node['keys']} is {node['value']}, but {fault}")
    return faults
