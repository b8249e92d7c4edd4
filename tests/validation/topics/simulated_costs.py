import math

import numpy as np

from renalflow.simulation import truth
from tests.harness import skip_unless_slow
from tests.registry.truths import cell_columns, simulated
from tests.validation.comparison import ALL, Tolerance, Topic

TOPIC = Topic(
    "A simulated registry's true costs",
    46,
    """Against the costs that the [simulated registry](simulation.md) is drawn from. These figures come from the steps
    that make them, with no database built.""",
)


def _true_cost(state, cells):
    """At the prices of 1996, over the years at risk in these cells."""
    columns = cell_columns(cells)
    costs = truth.yearly_cost(state, *columns) * 100 / truth.price_index(columns[0])
    return np.average(costs, weights=[cell["days"] for cell in cells])


@TOPIC.compare(
    "Unit costs",
    Tolerance("3 standard errors"),
    count=5,
    show=ALL,
    reason="""From the claims of 20,000 patients for 1992 to 1996, at the prices of 1996. The true costs are averaged
    over the cohort's years at risk. A recipient's include dialysis after a failed graft, but no second operation.""",
)
def unit_costs():
    skip_unless_slow()
    study = {"period": {"first_year": 1992, "last_year": 1996}, "death_rates": {}, "payments": {"by": [[]]}}
    tables = ("patients", "treatments", "transplants", "claims", "payers", "price_index")
    with simulated(study, 20_000, 1, tables, "sum_payments", "tabulate_exposure") as table:
        costs, payments, exposure = map(table, ("unit_costs", "payments", "exposure"))
    recipients = exposure.where(cohort="transplant").records
    working, failed = _true_cost("transplant", recipients), _true_cost("dialysis", recipients)
    true = {("dialysis", "every_year"): _true_cost("dialysis", exposure.where(cohort="dialysis").records)}
    for donor in ("living", "deceased"):
        cohort, failing = f"{donor}_donor", truth.graft_failure_rate(donor, True)
        days = {row["phase"]: row["days"] for row in payments.where(cohort=cohort, type=None, specialty=None)}
        early, late = 1 + math.expm1(-failing) / failing, days["later_after_failure"] / days["later_years"]
        true[cohort, "first_year"] = truth.transplant_cost(donor, 1996) + working + early * (failed - working)
        true[cohort, "later_years"] = working + late * (failed - working)
    for (treatment, when), amount in true.items():
        (ours,) = costs.where(treatment=treatment, when=when)
        yield f"{treatment}, {when}", float(amount), ours["amount"], 3 * ours["se"]
