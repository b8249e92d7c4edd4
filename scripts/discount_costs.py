"""Each treatment's lifetime cost, as a present value at onset."""

from renalflow.analyses.costs import discount
from renalflow.pipeline.job import Job, needed, run


def discount_costs(job: Job) -> None:
    rate = needed(job.study.economics).discount_rate
    job.write("costs", discount(job.read("cohorts"), job.read("inputs.unit_costs"), job.read("unit_costs"), rate))


if __name__ == "__main__":
    run(discount_costs)
