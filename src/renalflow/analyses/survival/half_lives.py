"""Half-lives: the median where a curve reaches it, and else a projection from the events after the first year."""

import math
from collections.abc import Iterator

from renalflow.analyses.strata import union
from renalflow.analyses.survival.kinds import cohorts_of
from renalflow.analyses.survival.times import Times
from renalflow.methods.base import divide
from renalflow.methods.kaplan_meier import Sample
from renalflow.methods.rates import poisson_limits
from renalflow.problems import InputError, listed
from renalflow.rows import Record, Rows, key_of, notes
from renalflow.study.survival.curves import Survival

_SETTING = "survival.half_life"
_SUFFIXES = ("", "_lower", "_upper")
_FAR = 3


def _half_life(sample: Sample, summary: Record, confidence: float) -> Record:
    """`sample` is the follow-up after the first year."""
    row: Record = {}
    if sample.events:
        fewest, most = poisson_limits(sample.events, confidence)
        years = divide(math.log(2) * sample.person_years, [sample.events, float(most), float(fewest)]).tolist()
        row = {f"projected_years{suffix}": each for suffix, each in zip(_SUFFIXES, years, strict=True)}
    if summary["median"] is not None:
        source, row["basis"] = "median", "observed"
        row["note"] = notes(
            summary["median_upper"] is None and "the upper limit is past the follow-up", summary["note"]
        )
    elif row:
        source, row["basis"] = "projected_years", "projected"
        row["note"] = notes(
            "further years for those that last the first, if the rate after it stays the same",
            row[source] > _FAR * (summary["observed_to"] - 1) and "it lies far past the follow-up",
        )
    else:
        return {"note": "the curve stays over one half, and has no events after the first year"}
    values = summary | row
    return row | {suffix[1:] or "years": values[source + suffix] for suffix in _SUFFIXES}


def half_lives(times: Times, summaries: Rows, settings: Survival, confidence: float) -> Iterator[Record]:
    assert settings.half_life
    present = cohorts_of(times, settings.half_life.cohorts, f"{_SETTING}.cohorts")
    if not (cohorts := [name for name in present if settings.half_life.cohorts or "graft" in name.lower()]):
        problem = f"no cohort has graft in its name. List those that you want in {_SETTING}.cohorts: {listed(present)}."
        raise InputError(problem, _SETTING)
    keys = ["cohort", *union(*settings.groupings)]
    summary_of = {key_of(row, keys): row for row in summaries}
    for by in settings.groupings:
        for group in times.groups(times.strata(by, "survival.by", settings.ages)):
            if group.labels["cohort"] in cohorts:
                later = group.sample.after(max(settings.start_years or 0, 1))
                yield group.labels | _half_life(later, summary_of[key_of(group.labels, keys)], confidence)
