"""The general population's life expectancy, from qx, mx or ex."""

from renalflow.analyses.life_tables import life_expectancy
from renalflow.pipeline.job import Job, run


def build_life_table(job: Job) -> None:
    job.write("life_expectancy", life_expectancy(job.read("inputs.life_table"), job.study.general_population))


if __name__ == "__main__":
    run(build_life_table)
