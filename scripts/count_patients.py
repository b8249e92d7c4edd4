"""Incidence, prevalence and modality."""

from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, run
from renalflow.registry.conventions import say_conventions
from renalflow.registry.counts import count


def count_patients(job: Job) -> None:
    rules = open_histories(job)
    queries, strata = count(rules, job.study.counts, job.study.rates, job.read("inputs.population"))
    for table, query in queries.items():
        job.copy(table, query, strata)
    say_conventions(rules, "counts")


if __name__ == "__main__":
    run(count_patients)
