"""Incidence, prevalence and modality."""

from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, run
from renalflow.registry.counts import count


def count_patients(job: Job) -> None:
    queries, strata = count(open_histories(job), job.study.counts, job.study.rates, job.read("inputs.population"))
    for table, query in queries.items():
        job.copy(table, query, strata)


if __name__ == "__main__":
    run(count_patients)
