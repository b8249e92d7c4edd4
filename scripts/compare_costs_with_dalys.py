"""Cost per DALY averted, by age and in total."""

from renalflow.analyses.economics.cost_effectiveness import compare
from renalflow.analyses.economics.daly_limits import DalyLimits
from renalflow.pipeline.job import Job, needed, run


def compare_costs_with_dalys(job: Job) -> None:
    settings = needed(job.study.economics)
    rows = list(compare(job.read("costs"), job.read("dalys"), settings.threshold))
    job.write("cost_effectiveness", DalyLimits(job, settings).of_ratios(rows, job.read("disability_weights").records))


if __name__ == "__main__":
    run(compare_costs_with_dalys)
