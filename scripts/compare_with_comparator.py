"""Each option's added cost, effect and net benefit against usual care."""

from renalflow.analyses.decisions.increments import increments
from renalflow.pipeline.job import Job, needed, run


def compare_with_comparator(job: Job) -> None:
    job.write("increments", increments(job.read("frontier"), needed(job.study.frontier).comparator))


if __name__ == "__main__":
    run(compare_with_comparator)
