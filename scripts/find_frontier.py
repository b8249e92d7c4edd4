"""Dominance, ICERs and net benefit among each analysis's options."""

from renalflow.analyses.decisions.frontier import compare, gather
from renalflow.pipeline.job import Job, run


def find_frontier(job: Job) -> None:
    job.write("frontier", compare(gather(job), job.study))


if __name__ == "__main__":
    run(find_frontier)
