"""One history for each patient, from all the registry's tables."""

from renalflow import sql
from renalflow.catalog.tables import written_by
from renalflow.intake.read import LEFT_OUT
from renalflow.pipeline.job import Job, run
from renalflow.registry import histories
from renalflow.registry.rules import Rules
from renalflow.registry.screening import screen


def build_histories(job: Job) -> None:
    rules = Rules(job.connection, job.split)
    sources = {name: job.source(f"inputs.{name}") for name in histories.TABLES if job.has(f"inputs.{name}")}
    read = {name: job.facts_of(f"inputs.{name}") for name in sources}
    rules.bind("left_out", sql.parquet(job.folder_of("inputs.patients") / LEFT_OUT))
    period, traits = histories.build(rules, sources, job.study.registry, job.study.period)

    rejects = job.folder / "rejected.csv"
    job.facts["rows"] = screen(rules, read, job.study.max_rejected, rejects, job.paths.shown(rejects))
    if job.is_shard:
        return
    job.write("registry_period", [period])
    job.write("cohort_flow", histories.cohort_flow(rules, read["patients"]))
    job.copy("aliases", "FROM aliases JOIN judged USING (patient_number) SELECT aliases.*, excluded_by")
    job.copy("traits", "FROM traits", traits)
    for table in written_by("build_histories"):
        if table.name not in ("registry_period", "cohort_flow", "aliases", "traits"):
            job.copy(table.name, f"FROM {table.name}")


if __name__ == "__main__":
    run(build_histories)
