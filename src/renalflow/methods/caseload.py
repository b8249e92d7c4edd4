"""Majone's (1975) open Markov chain of patients on dialysis: n(T) = n(T − 1) P + R(T) p0.

The states are the years on dialysis, and then one for a working graft. Arrays are by (state, group, draw).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from renalflow.methods.base import Floats, divide, floats
from renalflow.methods.transitions import Model, Transition, run

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Chain:
    """Each state's ways out, and its people. `entrants` has a first axis of years, from 0, when there are none.

    `switch` is the probability of a transplant or, from the last state, of the graft's failure.
    """

    leave: Floats
    switch: Floats
    stock: Floats
    entrants: Floats
    organs: Floats | None = None


@dataclass(frozen=True)
class Projection:
    """`patients` is by (year, state, group, draw); the others are by (year, draw)."""

    patients: Floats
    transplants: Floats
    organs_wanted: Floats


def _supplied(entrants: Floats, organs: Floats | None) -> Floats:
    """Those who would enter with a graft have first call on the organs; without one they start dialysis."""
    if organs is None:
        return entrants
    grafts = entrants[..., -1:, :, :]
    short = grafts * (1 - np.minimum(divide(organs, grafts.sum(axis=-2, keepdims=True), 1.0), 1.0))
    moved = np.zeros((entrants.shape[-3], 1, 1))
    moved[0], moved[-1] = 1, -1
    return floats(entrants + moved * short)


def project(chain: Chain) -> Projection:
    """Equation 1, by the transition engine. Those who find no organ stay on dialysis."""
    entrants, organs, last = _supplied(chain.entrants, chain.organs), chain.organs, len(chain.entrants) - 1
    direct = entrants[:, -1].sum(axis=1)
    model = Model(
        {"dialysis": len(chain.stock) - 1, "graft": 1, "gone": 1},
        [
            Transition("dialysis", "graft", chain.switch[:-1], "organs"),
            Transition("dialysis", "gone", chain.leave[:-1]),
            Transition("graft", "dialysis", chain.switch[-1:]),
            Transition("graft", "gone", chain.leave[-1:]),
        ],
        {"dialysis": chain.stock[:-1], "graft": chain.stock[-1:]},
        {"dialysis": lambda year: entrants[year, :-1], "graft": lambda year: entrants[year, -1:]},
        {} if organs is None else {"organs": lambda year: np.maximum(organs - direct[min(year + 1, last)], 0)},
    )
    shape = np.broadcast_shapes(chain.leave.shape, chain.switch.shape, chain.stock.shape, entrants.shape[1:])
    patients = np.zeros((last + 1, *shape))
    transplants, wanted = np.zeros((2, last + 2, shape[-1]))
    for cycle in run(model, last + 1):
        patients[cycle.number, :-1], patients[cycle.number, -1:] = cycle.start["dialysis"], cycle.start["graft"]
        transplants[cycle.number + 1] = cycle.flows[0].sum(axis=(0, 1))
        wanted[cycle.number + 1] = (cycle.start["dialysis"] * chain.switch[:-1]).sum(axis=(0, 1))
    return Projection(patients, transplants[:-1] + direct, wanted[:-1] + chain.entrants[:, -1].sum(axis=1))


def matrices(chain: Chain, served: float = 1.0) -> Floats:
    """P by (group, from, to) for the first draw, when this share of those due a transplant have one."""
    leave, switch = chain.leave[..., 0].T, chain.switch[..., 0].T
    graft = leave.shape[1] - 1
    found = np.zeros((len(leave), graft + 1, graft + 1))
    for state in range(graft):
        found[:, state, graft] = served * switch[:, state]
        found[:, state, min(state + 1, graft - 1)] = 1 - leave[:, state] - served * switch[:, state]
    found[:, graft, 0], found[:, graft, graft] = switch[:, graft], 1 - leave[:, graft] - switch[:, graft]
    return np.maximum(found, 0)


def steady_state(chain: Chain, entrants: Floats) -> Projection | None:
    """Equation 5, R p0 (I − P)⁻¹, as one year of one draw; None if some patients have no way out.

    Under a limit on organs, the share served is the one that uses them up.
    """
    joining = _supplied(entrants, chain.organs)[..., 0].T
    direct = joining[:, -1].sum()

    def settled(served: float) -> Floats | None:
        matrix = matrices(chain, served)
        if np.abs(np.linalg.eigvals(matrix)).max() > 1 - _ROUNDING:
            return None
        solved = np.linalg.solve(np.eye(matrix.shape[1]) - matrix.mT, joining[..., None])
        return np.asarray(solved.transpose(1, 0, 2), dtype=np.float64)

    def due(patients: Floats) -> float:
        return float((patients * chain.switch)[:-1].sum())

    served, patients = 1.0, settled(1.0)
    if patients is not None and chain.organs is not None and direct + due(patients) > chain.organs.item():
        served, high = 0.0, 1.0
        for _ in range(60):
            middle = (served + high) / 2
            trial = settled(middle)
            enough = trial is None or direct + middle * due(trial) <= chain.organs.item()
            served, high = (middle, high) if enough else (served, middle)
        patients = settled(served)
    if patients is None:
        return None
    wanted = entrants[-1].sum() + due(patients)
    return Projection(patients[None], np.array([[direct + served * due(patients)]]), np.array([[wanted]]))


def covariances(chain: Chain, patients: Floats, poisson: bool) -> Iterator[Floats]:
    """Each year's covariances of the numbers in the states, summed over groups, with no limit on organs.

    V(T) = Pᵀ V(T − 1) P + diag(n P) − Pᵀ diag(n) P + the entrants' own, where n is last year's mean. Poisson entrants
    add R diag(p0), and a fixed number R (diag(p0) − p0ᵀ p0). The starting stock is known.
    """
    matrix = matrices(chain)
    eye, variance = np.eye(matrix.shape[1]), np.zeros(matrix.shape)
    yield variance.sum(axis=0)
    for before, joining in zip(patients[:-1, ..., 0].mT, chain.entrants[1:, ..., 0].mT, strict=True):
        variance = matrix.mT @ (variance - eye * before[:, None]) @ matrix
        variance += eye * (before[:, None] @ matrix + joining[:, None])
        if not poisson:
            variance -= divide(joining[:, None] * joining[..., None], joining.sum(axis=1)[:, None, None], 0.0)
        yield variance.sum(axis=0)
