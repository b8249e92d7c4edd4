"""New patients by the ERA's groups of primary disease, and deaths by its groups of cause."""

from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, run
from renalflow.registry.groups import totals


def count_groups(job: Job) -> None:
    rules = open_histories(job)
    rules.run("groups")
    job.copy("incidence_by_disease", totals(rules, "grouped_starts", "disease_group", "patients"))
    job.copy("deaths_by_group", totals(rules, "grouped_deaths", "cause_group", "deaths", all_years=True))


if __name__ == "__main__":
    run(count_groups)
