"""The split of a fixed budget that gives the most benefit."""

from renalflow.analyses.planning.budget import split
from renalflow.pipeline.job import Job, needed, run


def split_budget(job: Job) -> None:
    programmes, limits = split(job, needed(job.study.budget))
    job.write("budget_split", programmes)
    job.write("budget_limits", limits)


if __name__ == "__main__":
    run(split_budget)
