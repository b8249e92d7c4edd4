"""Cases that have occurred but are not yet reported, by the chain ladder.

Each year's count grows from one delay to the next by a factor, which earlier years show. The errors are those of
Lawless (1994), Canadian Journal of Statistics 22:15-31, widened where the years differ by more than chance.
"""

from dataclasses import dataclass

import numpy as np

from renalflow.methods.base import Floats


@dataclass(frozen=True)
class Unreported:
    """For each year: the share of its cases that is reported, the number still to come, and that number's error."""

    completeness: Floats
    cases: Floats
    se: Floats


def unreported(reports: Floats, years_used: int) -> Unreported:
    """`reports[year, delay]` is NaN where that delay has not yet passed. Each factor rests on its latest `years_used`.

    With g the share of the cases known by a delay that came in its last year, and N those cases, a year's completeness
    is F = Π (1 − g) over the delays still to come. For n cases reported, the variance of the rest is
    φ × (n (1 − F) / F² + (n / F)² Σ g / (N (1 − g))), where φ is Pearson's dispersion, and at least 1.
    No report is taken to come later than the longest delay seen.
    """
    so_far = np.cumsum(reports, axis=1)
    seen = ~np.isnan(so_far)
    used = seen & (np.cumsum(seen[::-1], axis=0)[::-1] <= years_used)
    new, known = (np.where(used, each, 0)[:, 1:] for each in (reports, so_far))
    total = known.sum(axis=0)
    share = np.divide(new.sum(axis=0), total, out=np.zeros(len(total)), where=total > 0)

    binomial = known * share * (1 - share)
    cells = binomial > 0
    freedom = cells.sum() - cells.any(axis=0).sum()
    pearson = ((new - known * share)[cells] ** 2 / binomial[cells]).sum()
    dispersion = max(pearson / freedom, 1) if freedom else 1

    to_come, cases = ~seen[:, 1:], np.nansum(reports, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):  # where all came late, F is 0 and nothing can be said
        completeness = np.where(to_come, 1 - share, 1).prod(axis=1)
        error = np.where(to_come & (total > 0), share / (total * (1 - share)), 0).sum(axis=1)
        variance = cases * (1 - completeness) / completeness**2 + (cases / completeness) ** 2 * error
        return Unreported(completeness, cases / completeness - cases, np.sqrt(dispersion * variance))
