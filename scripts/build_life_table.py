"""The general population's life expectancy, from qx, mx or ex."""

from renalflow.analyses.rates.life_tables import life_expectancy
from renalflow.analyses.rates.plausibility import warn_of_strange_life
from renalflow.pipeline.job import Job, run


def build_life_table(job: Job) -> None:
    rows = life_expectancy(job.read("inputs.life_table"), job.study.general_population)
    warn_of_strange_life(rows)
    job.write("life_expectancy", rows)


if __name__ == "__main__":
    run(build_life_table)
