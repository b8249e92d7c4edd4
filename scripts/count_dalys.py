"""Disability weights, and the DALYs that each treatment averts."""

from renalflow.analyses.economics.daly_limits import DalyLimits
from renalflow.analyses.economics.dalys import count, disability_weights
from renalflow.analyses.economics.lives import estimated_lives
from renalflow.pipeline.job import Job, needed, run


def count_dalys(job: Job) -> None:
    weights = disability_weights(job.read("inputs.trade_offs"), job.read("inputs.disability_weights"))
    job.write("disability_weights", weights)
    settings = needed(job.study.economics)
    rows = count(job.read("cohorts"), weights, settings, estimated_lives(job))
    job.write("dalys", DalyLimits(job, settings).of_dalys(rows, weights))


if __name__ == "__main__":
    run(count_dalys)
