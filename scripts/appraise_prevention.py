"""The costs and benefits of each screening programme."""

from renalflow.analyses.planning.prevention import appraisals
from renalflow.analyses.planning.prevention_tables import tables
from renalflow.pipeline.job import Job, run


def appraise_prevention(job: Job) -> None:
    scenarios = [tables(appraisal) for appraisal in appraisals(job)]
    for table in scenarios[0]:
        job.write(table, (row for scenario in scenarios for row in scenario[table]))


if __name__ == "__main__":
    run(appraise_prevention)
