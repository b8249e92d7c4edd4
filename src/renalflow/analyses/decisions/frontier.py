"""Every analysis's options, and the frontier among them."""

import math
from collections.abc import Iterator

from renalflow.analyses.banding import band_of
from renalflow.analyses.decisions.strategies import supplied_options
from renalflow.analyses.options import Case
from renalflow.catalog.decisions.frontier import DALYS, IN_MONEY, OPTION_TABLES, SUPPLIED
from renalflow.methods.frontier import DOMINATED, FRONTIER, ROUNDING, frontier
from renalflow.names import UNKNOWN
from renalflow.problems import InputError, caution, listed
from renalflow.rows import Record, Rows, grouped, key_of, notes, number, total
from renalflow.study.model import Study

_AGE_MIX = "not true alternatives, since each treatment has its own mix of ages: compare within an age band"
_LEFT_OUT = "not compared with"


def caveats(row: Record) -> str:
    """The parts of a note in `frontier` that hold for its whole analysis."""
    return notes(*(part for part in (row["note"] or "").split("; ") if part.startswith((_AGE_MIX, _LEFT_OUT))))


def daly_analysis(age: str | None) -> str:
    return DALYS if age is None else f"{DALYS}, ages {age}"


def untreated(treatments: list[str]) -> str:
    return "no treatment" if "none" in treatments else "none"


def _same_mix(bands: list[Record]) -> bool:
    mixes = [
        {row["age"]: number(row["patients"]) / (total(row["patients"] for row in own) or math.nan) for row in own}
        for own in grouped(bands, ["treatment"]).values()
    ]
    return all(
        math.isclose(mix.get(age, 0), mixes[0].get(age, 0), abs_tol=1e-9)
        for mix in mixes[1:]
        for age in (*mix, *mixes[0])
    )


def _other_bands(costs: Rows, age: str) -> str:
    """Names the treatments that have patients of these ages, but in bands of their own."""
    banded = (row for row in costs if row["age"] not in (None, UNKNOWN, age))
    names = sorted({row["treatment"] for row in banded if band_of(row["age"]).overlaps(band_of(age))})
    return f"{_LEFT_OUT} {listed(names)}, whose age bands differ" if names else ""


def _of_dalys(costs: Rows, dalys: Rows) -> Iterator[Record]:
    """Per patient: for all ages, and within each band, where patients are alike."""
    effects = {key_of(row, ["treatment", "age"]): row for row in dalys}
    mixed = not _same_mix([row for row in costs if row["age"] is not None])
    several = len(costs.distinct("age")) > 1
    for (age,), rows in grouped(costs, ["age"]).items():
        if age is not None and (age == UNKNOWN or not several):
            continue
        shared = {
            "analysis": daly_analysis(age),
            "effect_unit": "DALYs averted",
            "made_from": DALYS,
            "age": age,
            "note": notes(age is None and mixed and _AGE_MIX, age is not None and _other_bands(costs, age)),
        }
        yield shared | {"strategy": untreated(costs.distinct("treatment")), "cost": 0.0, "effect": 0.0}
        for row in rows:
            name, effect = row["treatment"], effects[row["treatment"], age]["averted_per_patient"]
            yield shared | {"strategy": name, "treatment": name, "cost": row["per_patient"], "effect": effect}


def gather(case: Case) -> list[Record]:
    rows: list[Record] = [
        {"analysis": option.analysis, "strategy": option.strategy, "made_from": SUPPLIED}
        | {"cost": total(option.cost) / len(option.cost), "effect": total(option.effect) / len(option.effect)}
        for option in supplied_options(case.read("inputs.strategies"))
    ]
    rows += _of_dalys(case.read("costs"), case.read("dalys"))
    for table in OPTION_TABLES:
        kept = ("analysis", "strategy", "cost", "effect", "effect_unit", "note")
        rows += [{name: row.get(name) for name in kept} | {"made_from": table} for row in case.read(table)]
    if not rows:
        raise InputError(
            "there are no options to compare. Add the input table strategies, an economics section with costs, or a"
            " model with costs and effects.",
            "frontier",
        )
    for (analysis,), members in grouped(rows, ["analysis"]).items():
        if len(origins := sorted({row["made_from"] for row in members})) > 1:
            raise InputError(f'{" and ".join(origins)} both have an analysis "{analysis}". Rename one.', "frontier")
    return [row | {"cost": number(row["cost"]), "effect": number(row["effect"])} for row in rows]


def threshold_for(study: Study, effect_unit: str | None) -> float:
    if effect_unit == IN_MONEY:
        return 1.0
    if study.frontier and study.frontier.threshold is not None:
        return study.frontier.threshold
    healthy_years = any(unit in (effect_unit or "").upper() for unit in ("DALY", "QALY"))
    return number(study.economics.threshold if study.economics and healthy_years else None)


def _placed(rows: list[Record], threshold: float) -> Iterator[Record]:
    found = frontier([row["cost"] for row in rows], [row["effect"] for row in rows])
    placed: list[Record] = []
    for row, status, against in zip(rows, found.status, found.against, strict=True):
        added: Record = {"status": status}
        if against is not None:
            other = rows[against]
            cost, effect = row["cost"] - other["cost"], row["effect"] - other["effect"]
            if status == FRONTIER:
                added |= {"incremental_cost": cost, "incremental_effect": effect, "icer": cost / effect}
                added["compared_with"] = other["strategy"]
            elif status == DOMINATED:
                alike = all(math.isclose(row[name], other[name], rel_tol=ROUNDING) for name in ("cost", "effect"))
                added["note"] = f"{'the same cost and effect as' if alike else 'dominated by'} {other['strategy']}"
            else:
                cheaper = rows[found.path[found.path.index(against) - 1]]
                added["note"] = f"dominated by a mix of {cheaper['strategy']} and {other['strategy']}"
        placed.append(row | added | {"note": notes(added.get("note"), row.get("note"))})
    best = [at for at in found.path if placed[at].get("icer", 0) <= threshold * (1 + ROUNDING)]
    for at, row in enumerate(placed):
        yield row | {
            "average_ratio": row["cost"] / row["effect"] if row["effect"] > 0 and row["cost"] >= 0 else None,
            "threshold": threshold,
            "net_benefit": threshold * row["effect"] - row["cost"],
            "optimal": at == best[-1] if best else None,
        }


def compare(options: list[Record], study: Study) -> Iterator[Record]:
    for (analysis,), rows in grouped(sorted(options, key=lambda row: row["strategy"]), ["analysis"]).items():
        known = [row for row in rows if math.isfinite(row["cost"] + row["effect"])]
        unknown = [row for row in rows if not math.isfinite(row["cost"] + row["effect"])]
        if unknown:
            names = listed(row["strategy"] for row in unknown)
            if rows[0].get("age") is None:
                caution(f'The frontier of "{analysis}" leaves out {names}, for lack of a cost or an effect.')
            known = [row | {"note": notes(row.get("note"), f"{_LEFT_OUT} {names}")} for row in known]
            yield from (row | {"note": notes("its cost or effect is unknown", row.get("note"))} for row in unknown)
        yield from _placed(known, threshold_for(study, rows[0].get("effect_unit")))
