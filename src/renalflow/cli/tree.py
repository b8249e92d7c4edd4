"""An explanation as lines of text."""

import json
import textwrap
from collections.abc import Iterator

from renalflow.audit.raw_cells import in_words
from renalflow.audit.tree import Node
from renalflow.figures import precise
from renalflow.problems import listed, number_of

Block = tuple[list[str], list["Block"]]
"""A node's own lines, and the blocks under it."""

_MOST_PATIENTS = 15
_MOST_DEFAULTS = 2
_SHORT = 25
"""The lines of a short tree."""
_MOST_BRANCHES = 8
_WITHHELD = "the database holds only aggregates, and this build's intermediate files are not at hand"


def _amount(node: Node) -> str:
    value = node["value"]
    if value is None:
        return "blank" if node["kind"] == "cell" else "NULL"
    unit = node.get("unit") or ""
    return f"{precise(value)} {unit.removesuffix('s') if value == 1 and unit.isalpha() else unit}".rstrip()


def _keys(keys: Node) -> str:
    return " ".join(f"{name}={precise(value)}" for name, value in keys.items())


def _setting(node: Node) -> str:
    value = "not set" if node["value"] is None else json.dumps(node["value"], ensure_ascii=False).replace('"', "")
    value = precise(node["value"]) if isinstance(node["value"], float) else value
    return f"{node['key']} = {value}  ({'default' if node['default'] else 'study file'})"


def _place(node: Node) -> str:
    if "cells" in node:
        return in_words(node["cells"])
    where = f"{node['file']}, line {node['line']}"
    return f"{where}, column {node['column']}" if node["column"] else f"{where}, which has no such column"


def _value(node: Node, above: Node | None) -> Block:
    same_row = above and (above.get("table"), above.get("keys")) == (node["table"], node["keys"])
    name = node["name"] if same_row else f"{node['table']}.{node['name']}"
    keys = f"  [{_keys(node['keys'])}]" if node["keys"] and node["keys"] != (above or {}).get("keys") else ""
    mark = "  (see above)" if node.get("repeated") else "  …" if node.get("more") else ""
    lines = [f"{name} = {_amount(node)}{keys}{mark}"]
    if formula := node.get("formula"):
        lines.append(node["description"] + (f"  ({node['source']})" if node["source"] else ""))
        if not formula.isidentifier() and not (
            formula.startswith("sum(") and node.get("filled") == precise(node["value"]) and not node["where"]
        ):
            lines += [f"= {text}" for text in dict.fromkeys(filter(None, (formula, node.get("filled"))))]
        lines += [f"where {text}" for text in node.get("where", ())]
    if "note" in node:
        lines.append(f"Note: {node['note']}")
    return lines, []


def _rows(node: Node, above: Node | None, every_patient: bool) -> Block:
    head = f"{number_of(node['count'], 'row')} of {node['table']}: {listed(node['columns'], 10)}"
    if node.get("repeated"):
        return [f"{head}  (see above)"], []
    spans = [f"{each['file']}, within lines {each['first']:,} to {each['last']:,}" for each in node.get("files", ())]
    under: list[Block] = []
    for cells in node["rows"]:
        if any(cell.get("formula") for cell in cells):
            under += [_block(cell, above, every_patient) for cell in cells]
        else:
            first, values = cells[0], ", ".join(f"{cell['name']} {_amount(cell | {'unit': ''})}" for cell in cells)
            if first["kind"] == "cell":
                labels = f" ({_keys(first['selected_by'])})" if first["selected_by"] else ""
                column = f", column {first['column']}" if first.get("wide") else ""
                where = f"{first['file']}, line {first['line']}{column}{labels}"
                if several := [in_words(cell["cells"]) for cell in cells if "cells" in cell]:
                    where = "; ".join(several) + labels
            else:
                shared = (above or {}).get("keys", {}).items()
                where = _keys(dict(pair for pair in first["keys"].items() if pair not in shared) or first["keys"])
            under.append(([f"{where}: {values}" + ("  …" if any(cell.get("more") for cell in cells) else "")], []))
    rest = node["count"] - len(node["rows"])
    return [head, *spans], under + ([([f"{rest:,} more  …"], [])] if rest else [])


def _patients(node: Node, every_patient: bool) -> Block:
    if "counted" not in node:
        if not node["at_hand"]:
            return [f"The patients are not shown: {_WITHHELD}."], []
        return ["The same patients (see above)" if node.get("repeated") else "Counted from the patients' rows  …"], []
    most = None if every_patient else _MOST_PATIENTS
    total = node["total"]

    def figures(row: Node) -> str:
        sums = "".join(f", {number_of(row[name], name[:-1])}" for name in ("days", "events") if name in row)
        return sums + (f" ({row['remark']})" if "remark" in row else "")

    remarkable_first = sorted(node["counted"], key=lambda row: "remark" not in row)
    people: list[Block] = [([f"{row['patient_id']}{figures(row)}"], []) for row in remarkable_first[:most]]
    if total["patients"] > len(people):
        people.append(([f"{total['patients'] - len(people):,} more  …"], []))
    blocks: list[Block] = [([f"{number_of(total['patients'], 'patient')} counted{figures(total)}"], people)]
    for rule, number in node["rules"].items():
        names = [row["patient_id"] for row in node["left_out"] if row["rule"] == rule][:most]
        more = f" and {number - len(names):,} more  …" if number > len(names) else ""
        blocks.append(([f"{number:,} left out: {rule}", ", ".join(names) + more], []))
    return ["Patients (confidential); --patient ID gives one's history"], blocks


def _block(node: Node, above: Node | None, every_patient: bool) -> Block:
    match node["kind"]:
        case "setting":
            return [_setting(node)], []
        case "withheld":
            return [f"The rows of {node['table']} are not shown: {_WITHHELD}."], []
        case "patients":
            return _patients(node, every_patient)
        case "rows":
            return _rows(node, above, every_patient)
    lines = (
        [f"{node['name']} = {_amount(node)}  ← {_place(node)}"] if node["kind"] == "cell" else _value(node, above)[0]
    )
    operands = node.get("operands", [])
    defaults = [each for each in operands if each.get("default")]
    if len(defaults) <= _MOST_DEFAULTS:
        return lines, [_block(operand, node, every_patient) for operand in operands]
    folded = textwrap.wrap(
        "; ".join(_setting(each).removesuffix("  (default)") for each in defaults), 100, initial_indent="Defaults: "
    )
    return lines, [
        *(_block(operand, node, every_patient) for operand in operands if operand not in defaults),
        (folded, []),
    ]


def _drawn(block: Block, first: str, rest: str) -> Iterator[str]:
    lines, under = block
    yield first + lines[0]
    yield from (f"{rest}{'│' if under else ' '} {line}" for line in lines[1:])
    for at, child in enumerate(under, 1):
        last = at == len(under)
        yield from _drawn(child, rest + ("└─ " if last else "├─ "), rest + ("   " if last else "│  "))


def _pruned(block: Block, levels: int) -> Block:
    """The first branches, to so many levels. Where the tree is cut, a node keeps only its value and its note."""
    lines, under = block
    if under and not levels:
        return [f"{lines[0]}  …", *(line for line in lines[1:] if line.startswith("Note: "))], []
    rest: list[Block] = [(["and more  …"], [])] if len(under) > _MOST_BRANCHES + 1 else []
    shown = under[:_MOST_BRANCHES] if rest else under
    return lines, [*(_pruned(child, levels - 1) for child in shown), *rest]


def _shortened(block: Block) -> Block:
    """All of a small tree; otherwise as many levels as fit, and at least one."""
    attempts = (block, *(_pruned(block, levels) for levels in (4, 3, 2)))
    return next((each for each in attempts if len(list(_drawn(each, "", ""))) <= _SHORT), _pruned(block, 1))


def tree_lines(tree: Node, every_patient: bool = False, short: bool = False) -> list[str]:
    whole = _block(tree, None, every_patient)
    block = _shortened(whole) if short else whole
    lines = list(_drawn(block, "", ""))
    for at in [at for at, line in enumerate(lines) if "where F(a, L)" in line][:0:-1]:  # a definition stands once
        del lines[at]
    if block != whole:
        lines += ["", "… goes further. Add --full for the rest of the tree, or --sources for every raw cell."]
    elif any(line.endswith("…") for line in lines):
        lines += ["", "… goes further. Explain that cell itself, or add --depth N; --sources lists every raw cell."]
    return lines
