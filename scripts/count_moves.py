"""The registry's moves between dialysis, a graft and neither, from one year's end to the next."""

from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, needed, run
from renalflow.registry.conventions import say_conventions
from renalflow.registry.counts import trace_moves


def count_moves(job: Job) -> None:
    rules = open_histories(job)
    trace_moves(rules, needed(job.study.caseload))
    job.copy("caseload_moves", f"FROM {rules.tally('FROM moves', ['patients'])}")
    say_conventions(rules, "caseload")


if __name__ == "__main__":
    run(count_moves)
