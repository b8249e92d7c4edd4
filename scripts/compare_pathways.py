"""Dialysis only, against strategies with a transplant."""

from renalflow.analyses.decisions.pathways import tables
from renalflow.pipeline.job import Job, needed, run


def compare_pathways(job: Job) -> None:
    for name, rows in tables(job, needed(job.study.pathways)).items():
        job.write(name, rows)


if __name__ == "__main__":
    run(compare_pathways)
