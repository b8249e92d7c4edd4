"""Years of life lost and years lived with disability, by year, age and sex."""

from renalflow.analyses.economics.burden import burden, cells_of_counts, cells_of_registry, life_expectancy_of
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.pipeline.job import Job, needed, run


def count_burden(job: Job) -> None:
    settings = needed(job.study.burden)
    if job.has("inputs.counts"):
        cells = cells_of_counts(job.read("inputs.counts"), job.study.disjoint)
    else:
        cells = cells_of_registry(job.read("counts"), job.read("modality_counts"))
    general = LifeTables(job.read("life_expectancy"), job.study.general_population)
    job.write("burden", burden(cells, life_expectancy_of(settings, general), settings, job.study.confidence))


if __name__ == "__main__":
    run(count_burden)
