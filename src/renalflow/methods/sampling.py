"""Seeded streams, and distributions by their mean and standard deviation."""

import hashlib

import numpy as np

from renalflow.methods.base import Floats


def stream(seed: int, name: str) -> np.random.Generator:
    """Random numbers that follow from the seed and the name alone."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(f"{seed} {name}".encode()).digest()))


def beta_shapes(mean: float, se: float) -> tuple[float, float]:
    if not 0 < mean < 1:
        raise ValueError(f"a beta distribution needs a mean between 0 and 1, not {mean:g}")
    if (size := mean * (1 - mean) / se**2 - 1) <= 0:
        raise ValueError(f"a beta distribution with the mean {mean:g} needs an se under {(mean - mean**2) ** 0.5:.4g}")
    return mean * size, (1 - mean) * size


def gamma_shape_and_scale(mean: float, se: float) -> tuple[float, float]:
    if mean <= 0:
        raise ValueError(f"a gamma distribution needs a mean over 0, not {mean:g}")
    return (mean / se) ** 2, se**2 / mean


def log_mean_and_sd(mean: float, se: float) -> tuple[float, float]:
    if mean <= 0:
        raise ValueError(f"a log-normal distribution needs a mean over 0, not {mean:g}")
    variance = float(np.log1p((se / mean) ** 2))
    return float(np.log(mean)) - variance / 2, variance**0.5


def dirichlet(random: np.random.Generator, counts: Floats, draws: int) -> Floats:
    """By (category, draw). A category with a count of 0 is always 0."""
    shares = np.zeros((len(counts), draws))
    shares[counts > 0] = random.dirichlet(counts[counts > 0], draws).T
    return shares
