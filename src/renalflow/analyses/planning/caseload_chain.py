"""A scenario's settings, filled in from the registry, as the arrays of one chain."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from renalflow.analyses.planning.caseload_estimates import Estimates
from renalflow.methods.base import Floats, divide, floats
from renalflow.methods.caseload import Chain
from renalflow.problems import InputError
from renalflow.study.planning.caseload import CaseloadScenario, Patients

GRAFT = "graft"

_NUMBERS = ("stock", "graft_stock", "entrants")
_ROUNDING = 1e-9

Figures = dict[str, Any]


@dataclass(frozen=True)
class Setup:
    """`states` leaves out the chain's last, the graft, if nobody can have one. Arrays end with (group, draw).

    `lasting` holds the entrants of the long run; it is None if they grow for ever.
    """

    chain: Chain
    states: list[str]
    groups: list[str]
    home_share: Floats
    lasting: Floats | None


def _stacked(items: Sequence[Any], axis: int = 0) -> Floats:
    return np.stack(np.broadcast_arrays(*(np.atleast_1d(floats(item)) for item in items)), axis=axis)


def _given(patients: Patients) -> Figures:
    values = {key: getattr(patients, key) for key in Patients.model_fields}
    return {key: value for key, value in values.items() if value is not None}


def _portion(value: Any, key: str, age: int, among: list[int], estimates: Estimates) -> Any:
    """One group's part of a number given for several, in the registry's proportions."""
    sizes = {at: sum(size) if isinstance(size := estimates.groups[at][key], list) else size for at in among}
    share = divide(sizes[age], sum(sizes.values()), 1 / len(among))
    return [item * share for item in value] if isinstance(value, list) else value * share


def _groups(scenario: CaseloadScenario, estimates: Estimates | None, where: str) -> dict[int, Figures]:
    """Each group's own figures, by its lowest age."""
    shared, own = _given(scenario), {group.from_age: _given(group) for group in scenario.ages.values()}
    if len(own) < len(scenario.ages):
        raise InputError("two age groups have the same from_age. Give each its own.", f"{where}.ages")
    if estimates is None:
        if own and (key := next((key for key in _NUMBERS if key in shared), None)):
            raise InputError("with age groups, give this for each group instead.", f"{where}.{key}")
        if scenario.age_limit is not None and scenario.age_limit not in own:
            raise InputError(f"add a group under ages with from_age: {scenario.age_limit}.", f"{where}.age_limit")
        return {age: shared | own[age] for age in sorted(own)} or {0: shared}
    owner = {age: max((start for start in own if start <= age), default=-1) for age in estimates.groups}
    groups: dict[int, Figures] = {}
    for age, start in owner.items():
        groups[age] = shared | own.get(start, {})
        for key in set(_NUMBERS) & set(groups[age]):
            among = [other for other in owner if owner[other] == start or key not in own.get(start, {})]
            groups[age][key] = _portion(groups[age][key], key, age, among, estimates)
    return groups


def _filled(given: Figures, estimated: Figures, where: str) -> Figures:
    """Whoever gives `stay` has said who leaves, so the registry's transplants are not added to that."""
    figures = dict(estimated)
    if "stay" in given:
        for key in ("transplant", "graft_share", *(() if "transplant" in given else ("graft_stock",))):
            figures.pop(key, None)
    elif "transplant" in given and "stay" in estimated:
        wanted = _padded(given, "transplant", len(estimated["stay"]), where)
        pairs = zip(estimated["stay"], estimated["transplant"], wanted, strict=True)
        figures["stay"] = [divide(stay, 1 - old, 1.0) * (1 - new) for stay, old, new in pairs]
    if "entrants" in given:
        figures.pop("growth", None)
    figures |= given
    for key in ("stay", "entrants"):
        if key not in figures:
            raise InputError(f"give {key}, or patient rows that span enough years to estimate it from.", where)
    if "stock" in estimated and "stock" not in given:
        last = len(figures["stay"]) - 1
        figures["stock"] = [*estimated["stock"][:last], sum(estimated["stock"][last:])]
    return figures


def _padded(figures: Figures, key: str, states: int, where: str) -> list[Any]:
    values = figures.get(key, [])
    if len(values) > states:
        raise InputError(f"{key} has {len(values)} values, for {states} states. Shorten it, or lengthen stay.", where)
    return [*values, *[0.0] * (states - len(values))]


def _ways_out(figures: Figures, names: list[str], group: str, where: str) -> tuple[Floats, Floats]:
    """The probabilities of leaving, and of switching treatment, by (state, draw)."""
    transplant = _padded(figures, "transplant", len(names), where)
    failure, death = (
        figures.get("graft_failure", 0.0),
        figures.get("graft_death", 1.0 - figures.get("graft_failure", 0)),
    )
    pairs = [*zip(figures["stay"], transplant, strict=True), (death, failure)]
    for name, (one, other) in zip([*names, GRAFT], pairs, strict=True):
        keys = "graft_failure and graft_death" if name == GRAFT else "stay and transplant"
        if np.min(one) < 0 or np.min(other) < 0:
            raise InputError(f"state {name}{group} has a negative probability. Correct {keys}.", where)
        if (most := np.max(one + other)) > 1 + _ROUNDING:
            raise InputError(
                f"the probabilities of state {name}{group} add up to {most:.6g}, past 1. Lower {keys}.", where
            )
    leave = [np.maximum(1 - stay - moved, 0) for stay, moved in pairs[:-1]]
    return _stacked([*leave, death]), _stacked([*transplant, failure])


def _joining(figures: Figures, states: int, years: int, where: str) -> tuple[Floats, Floats | None]:
    """Those admitted, by (year, state, draw), and those of the long run."""
    shares = _stacked(_padded({"recruitment": [1.0]} | figures, "recruitment", states, where))
    if np.abs(shares.sum(axis=0) - 1).max() > 1e-6:
        raise InputError("the shares under recruitment must add up to 1.", where)
    direct, growth, given = figures.get("graft_share", 0.0), floats(figures.get("growth", 1.0)), figures["entrants"]
    shares = _stacked([*(share * (1 - direct) for share in shares), direct]) * figures.get("accepted", 1.0)
    listed, last = (given, given[-1]) if isinstance(given, list) else ([], given)
    if np.log(max(growth.max(), 1)) * years > 200:
        raise InputError("entrants would grow past all meaning. Lower growth or horizon_years.", where)
    yearly = [0.0, *listed, *(last * growth**year for year in range(1, years + 1 - len(listed)))]
    endless = np.any((growth > 1) & (last * shares > 0))
    return _stacked(yearly[: years + 1])[:, None] * shares, None if endless else shares * last * (growth == 1)


def set_up(scenario: CaseloadScenario, estimates: Estimates | None, years: int, where: str) -> Setup:
    own = _groups(scenario, estimates, where)
    groups = [_filled(given, estimates.groups[age] if estimates else {}, where) for age, given in own.items()]
    labels = [f"{age}-{end - 1}" if end else f"{age}+" for age, end in zip(own, [*list(own)[1:], None], strict=True)]
    if len({len(figures["stay"]) for figures in groups}) > 1:
        raise InputError("the age groups differ in their number of states. Give each a stay of one length.", where)
    names = [f"S{state + 1}" for state in range(len(groups[0]["stay"]))]
    parts, grafts = [], False
    for age, label, figures in zip(own, labels, groups, strict=True):
        if scenario.age_limit is not None and age >= scenario.age_limit:
            figures["accepted"] = 0.0
        leave, switch = _ways_out(figures, names, f" at ages {label}" if len(own) > 1 else "", where)
        stock = _stacked([*_padded(figures, "stock", len(names), where), figures.get("graft_stock", 0.0)])
        entrants, lasting = _joining(figures, len(names), years, where)
        if switch[:-1].any() or stock[-1].any() or entrants[:, -1].any():
            grafts = True
            if not {"graft_failure", "graft_death"} <= set(figures):
                raise InputError("some patients have a graft, so give graft_failure and graft_death.", where)
        parts.append((leave, switch, stock, entrants, lasting))
    *arrays, long_run = zip(*parts, strict=True)
    leave, switch, stock, entrants = (_stacked(part, axis=-2) for part in arrays)
    organs = None if scenario.organs is None else np.atleast_1d(floats(scenario.organs))
    if organs is not None:
        stock = stock + np.zeros(organs.shape)
    return Setup(
        Chain(leave, switch, stock, entrants, organs),
        names + ([GRAFT] if grafts else []),
        labels,
        _stacked([figures.get("home_share", 0.0) for figures in groups]),
        None if any(part is None for part in long_run) else _stacked(long_run, axis=-2),
    )
