"""Incidence, prevalence, transplants and modality; who the patients are; and the reports still to come."""

from renalflow.analyses.registry.late_reports import corrected_incidence
from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, run
from renalflow.registry.conventions import say_conventions
from renalflow.registry.counts import count, modality_totals, reports, summary


def count_patients(job: Job) -> None:
    rules = open_histories(job)
    for table, (query, strata) in count(
        rules, job.study.counts, job.study.rates, job.read("inputs.population"), job.study.burden
    ).items():
        job.copy(table, query, strata)
    job.copy("modality_totals", modality_totals(rules))
    job.copy("patient_summary", summary(rules))
    reported = reports(rules)
    job.write("late_reports", reported)
    job.write(
        "corrected_incidence", corrected_incidence(reported, rules.period, job.study.counts, job.study.confidence)
    )
    say_conventions(rules, "counts")


if __name__ == "__main__":
    run(count_patients)
