"""Cost per DALY averted, held against a threshold."""

import math
from collections.abc import Iterator

from renalflow.rows import Record, Rows, key_of, notes, number

_ROUNDING = 1e-12


def judge(cost: float, averted: float, threshold: float | None) -> Record:
    """A negative ratio could mean either of two opposite things, so those cases get a label and no ratio."""
    if math.isnan(cost + averted):
        return {}
    if averted <= _ROUNDING:
        return {"verdict": "no_benefit", "note": "no benefit: the treatment averts no DALYs"}
    if cost < 0:
        return {"verdict": "cost_saving", "note": "cost saving: the treatment averts DALYs and saves money"}
    ratio = cost / averted
    return {
        "ratio": ratio,
        "verdict": threshold and ("within_threshold" if ratio <= threshold else "over_threshold"),
    }


def compare(costs: Rows, dalys: Rows, threshold: float | None) -> Iterator[Record]:
    """A band's ratio is per patient, so it stands even if the band has none."""
    effects = {key_of(row, ["treatment", "age"]): row for row in dalys}
    for row in costs:
        effect = effects[row["treatment"], row["age"]]
        cost, averted = number(row["total"]), number(effect["averted"])
        basis = (
            (cost, averted)
            if row["age"] is None
            else (number(row["per_patient"]), number(effect["averted_per_patient"]))
        )
        judged = judge(*basis, threshold)
        yield {
            "treatment": row["treatment"],
            "age": row["age"],
            "cost": cost,
            "averted": averted,
            "net_benefit": number(threshold) * averted - cost,
            **judged,
            "note": notes(judged.get("note"), row["note"], effect["note"]),
        }
