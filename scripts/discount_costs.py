"""Each treatment's lifetime cost, as a present value at onset."""

from renalflow.analyses.economics.costs import discount
from renalflow.analyses.economics.daly_limits import DalyLimits
from renalflow.analyses.economics.lives import estimated_lives
from renalflow.pipeline.job import Job, needed, run


def discount_costs(job: Job) -> None:
    settings, supplied, made = needed(job.study.economics), job.read("inputs.unit_costs"), job.read("unit_costs")
    rows = discount(job.read("cohorts"), supplied, made, settings.discount_rate, estimated_lives(job))
    job.write("costs", DalyLimits(job, settings).of_costs(rows))


if __name__ == "__main__":
    run(discount_costs)
