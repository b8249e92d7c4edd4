"""Disability weights, and the DALYs that each treatment averts."""

from renalflow.analyses.dalys import count, disability_weights
from renalflow.pipeline.job import Job, needed, run


def count_dalys(job: Job) -> None:
    weights = disability_weights(job.read("inputs.trade_offs"), job.read("inputs.disability_weights"))
    job.write("disability_weights", weights)
    job.write("dalys", count(job.read("cohorts"), weights, needed(job.study.economics)))


if __name__ == "__main__":
    run(count_dalys)
