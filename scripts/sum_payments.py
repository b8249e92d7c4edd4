"""Payments per year at risk, and the yearly costs that follow from them."""

from renalflow.analyses.registry.unit_costs import unit_costs, with_limits
from renalflow.catalog.registry.payments import FIRST_MONTH_DAYS
from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, run
from renalflow.registry.conventions import say_conventions
from renalflow.registry.payments import cut_periods, payment_cells, payment_flow
from renalflow.registry.tables import bind_input


def sum_payments(job: Job) -> None:
    rules = open_histories(job)
    bind_input(rules, "claims", job.source("inputs.claims"))
    cut_periods(rules, job.study, job.read("inputs.price_index"))
    payments, strata = payment_cells(rules, job.study.payments)
    job.write("payments", with_limits(payments, job.study.confidence), strata)
    job.copy("payment_totals", f"FROM {rules.tally('FROM payment_totals', ['claims', 'amount'])}")
    job.write("payment_flow", payment_flow(rules))
    job.write("unit_costs", unit_costs(payments, strata, min(FIRST_MONTH_DAYS / job.study.events.year_days, 1)))
    say_conventions(rules, "payments")


if __name__ == "__main__":
    run(sum_payments)
