"""Each treatment's patients, duration and life expectancy by age: as given, or from the earlier steps."""

from renalflow.analyses.economics.cohort_durations import Durations
from renalflow.analyses.economics.cohorts import assemble, treatment_names, warn_of_gaps
from renalflow.analyses.overlaps import refuse_overlaps
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.survival.pooled import Models
from renalflow.pipeline.job import Job, needed, run
from renalflow.study.rates import RemainingLife


def assemble_cohorts(job: Job) -> None:
    settings, given = needed(job.study.economics), job.read("inputs.cohorts")
    general = LifeTables(job.read("life_expectancy"), job.study.general_population)
    sources = Durations(
        job.read("durations"),
        job.read("survival_parameters"),
        job.read("death_rates"),
        general,
        job.study.duration,
        job.study.remaining_life or RemainingLife(),
        Models(job.read, general),
    )
    counts = job.read(job.either("inputs.counts"))
    if job.has("counts"):
        counts = counts.where(whole_year=True)
    elif settings.patients_from != "survival" and not (given.records and all(row.get("patients") for row in given)):
        refuse_overlaps(counts, "cases", ["treatment"], [], job.study.disjoint)
    names = treatment_names(given, counts, settings)
    rows = list(assemble(given, names, counts, job.read("survival_summary"), sources, settings))
    warn_of_gaps(rows)
    job.write("cohorts", rows)


if __name__ == "__main__":
    run(assemble_cohorts)
