"""The trace and totals of a model that the study declares."""

from renalflow.analyses.decisions.declared_model import tables
from renalflow.pipeline.job import Job, needed, run


def run_model(job: Job) -> None:
    for name, rows in tables(job, needed(job.study.model)).items():
        job.write(name, rows)


if __name__ == "__main__":
    run(run_model)
