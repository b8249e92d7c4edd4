"""Tests between survival curves."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from renalflow.analyses.banding import band_of
from renalflow.analyses.survival.times import Group
from renalflow.methods.base import NotEstimable
from renalflow.methods.kaplan_meier import difference_test, log_rank
from renalflow.names import UNKNOWN
from renalflow.problems import caution
from renalflow.rows import Record, groups_of, key_of, number, spread

MOST_LEVELS = 20
MOST_GROUPS = 500


def log_rank_tests(groups: list[Group], by: list[str]) -> Iterator[Record]:
    for cohort in sorted({group.labels["cohort"] for group in groups}):
        same = [group for group in groups if group.labels["cohort"] == cohort]
        if len(same) < 2:
            continue
        try:
            if len(same) > MOST_GROUPS:
                raise NotEstimable(f"over {MOST_GROUPS} groups are not tested")
            test = log_rank([group.sample for group in same])
            shared = {
                "chi_square": test.chi_square,
                "degrees_of_freedom": test.degrees_of_freedom,
                "p": test.p,
            }
            rows = spread(shared, observed=test.observed, expected=test.expected, variance=test.variance)
        except NotEstimable as reason:
            rows = [{"observed": group.sample.events, "note": reason} for group in same]
        yield from (group.labels | {"grouped_by": ", ".join(by)} | row for group, row in zip(same, rows, strict=True))


def differences(survival: list[Record], summaries: list[Record], strata: Sequence[str]) -> Iterator[Record]:
    """Every pair of groups that differ in one stratum; the earlier label is the reference."""
    keys = ["cohort", *strata]
    patients = {key_of(row, keys): number(row["patients"]) for row in summaries}
    for compared in strata:
        rows = [row for row in survival if row.get(compared) is not None]
        if len({row[compared] for row in rows}) > MOST_LEVELS:
            caution(f"{compared} has over {MOST_LEVELS} values, so its curves are not compared pair by pair.")
            continue
        for _, alike in groups_of(rows, [*(name for name in keys if name != compared), "time"]):
            alike.sort(
                key=lambda row: (
                    row[compared] == UNKNOWN,
                    band_of(row["age"]) if compared == "age" and row["age"] != UNKNOWN else row[compared],
                )
            )
            for other, row in combinations(alike, 2):
                difference = number(row.get("survival")) - number(other.get("survival"))
                subjects = patients[key_of(row, keys)] + patients[key_of(other, keys)]
                se, p = map(
                    float,
                    difference_test(difference, number(row.get("se")), number(other.get("se")), subjects),
                )
                yield {name: row.get(name) for name in (*keys, "time")} | {
                    "compared": compared,
                    "reference": other[compared],
                    "reference_survival": other.get("survival"),
                    "reference_se": other.get("se"),
                    "difference": difference,
                    "difference_se": se,
                    "p": p,
                    "note": "" if p >= 0 else "a test needs both estimates, and a standard error above 0",
                }
