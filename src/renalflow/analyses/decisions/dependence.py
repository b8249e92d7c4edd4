"""Parameters that are drawn together: by a correlation, or as samples that come in sets."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from renalflow.methods.base import Floats, floats
from renalflow.methods.excess_curves import square_root
from renalflow.methods.sampling import stream
from renalflow.problems import InputError, listed, suggest
from renalflow.study.decisions.uncertainty import Uncertainty

_WHERE = "uncertainty.correlations"


def _parameter(text: str, settings: Uncertainty, setting: str) -> str:
    name = next((name for name in (text, f"model.parameters.{text}") if name in settings.parameters), None)
    if name is None:
        raise InputError(f'uncertainty.parameters has no "{text}". {suggest(text, settings.parameters)}', setting)
    if settings.parameters[name].distribution == "dirichlet":
        raise InputError(f'"{text}" is several shares, which cannot have one correlation. Leave it out.', setting)
    return name


def normal_scores(settings: Uncertainty) -> dict[str, Floats]:
    """For each parameter with a correlation, normal draws that have it. Pairs that are not named have none."""
    pairs: dict[frozenset[str], float] = {}
    for label, group in settings.correlations.items():
        names = [_parameter(text, settings, f"{_WHERE}.{label}.of") for text in group.of]
        matrix = np.broadcast_to(group.correlation, (len(names), len(names)))
        for one, other in zip(*np.triu_indices(len(names), 1), strict=True):
            if (pair := frozenset((names[one], names[other]))) in pairs or len(pair) == 1:
                raise InputError(f"{listed(sorted(pair))} is named twice. Remove one.", f"{_WHERE}.{label}.of")
            pairs[pair] = matrix[one, other]
    names = sorted(set[str]().union(*pairs))
    if not names:
        return {}
    whole = floats([[pairs.get(frozenset((one, other)), one == other) for other in names] for one in names])
    if np.linalg.eigvalsh(whole).min() < -1e-9:
        raise InputError(
            "no numbers can have all these correlations at once. A pair that is not named has 0; name it, or weaken"
            " the others.",
            _WHERE,
        )
    apart = floats([stream(settings.seed, f"scores {name}").standard_normal(settings.draws) for name in names])
    return dict(zip(names, square_root(whole) @ apart, strict=True))


def in_order_of(scores: Floats, sample: Floats) -> Floats:
    """The same values, ranked as the scores are. So each parameter keeps its distribution (Iman and Conover 1982)."""
    return floats(np.sort(sample)[scores.argsort().argsort()])


def paired(samples: Mapping[str, list[tuple[str, float]]], settings: Uncertainty) -> dict[str, Floats]:
    """Each parameter's draws, from its values with the labels of their sets. All take the same set in a draw."""
    labels = sorted({label for own in samples.values() for label, _ in own})
    chosen = stream(settings.seed, "sets of samples").integers(len(labels), size=settings.draws)
    found = {}
    for name, own in samples.items():
        times = Counter(label for label, _ in own)
        if (odd := next((label for label in labels if times[label] != 1), None)) is not None:
            raise InputError(
                f'"{name}" has {times[odd]} values for the draw "{odd}". Values of one draw are taken together, so each'
                " parameter needs one in each. If they do not come in sets, add ignore: [draw] under inputs.samples.",
                "uncertainty.parameters",
            )
        found[name] = floats([value for _, value in sorted(own)])[chosen]
    return found
