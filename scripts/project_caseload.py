"""The patients to come under each scenario, and what they will need."""

from renalflow.analyses.planning.caseload_tables import tables
from renalflow.pipeline.job import Job, run


def project_caseload(job: Job) -> None:
    for table, records in tables(job).items():
        job.write(table, records)


if __name__ == "__main__":
    run(project_caseload)
