"""Cost per DALY averted, by age and in total."""

from renalflow.analyses.cost_effectiveness import compare
from renalflow.pipeline.job import Job, needed, run


def compare_costs_with_dalys(job: Job) -> None:
    threshold = needed(job.study.economics).threshold
    job.write("cost_effectiveness", compare(job.read("costs"), job.read("dalys"), threshold))


if __name__ == "__main__":
    run(compare_costs_with_dalys)
