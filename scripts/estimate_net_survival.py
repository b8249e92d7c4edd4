"""Net survival and the excess death rate, against the life table."""

from renalflow.analyses.rates.general_hazards import GeneralHazards
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.strata import refuse_own_columns, union
from renalflow.analyses.survival.net import net_survival
from renalflow.pipeline.job import Job, needed, run
from renalflow.pipeline.times import open_times


def estimate_net_survival(job: Job) -> None:
    settings, times = needed(job.study.survival), needed(open_times(job))
    strata = union(*settings.groupings)
    refuse_own_columns("net_survival", strata, "survival.by")
    life_table, population = job.read("life_expectancy"), job.study.general_population
    general, usual_year = GeneralHazards(life_table, population), LifeTables(life_table, population).year
    entry_day = settings.entry_day or job.study.registry.entry_day
    job.write(
        "net_survival", net_survival(times, settings, general, usual_year, entry_day, job.study.confidence), strata
    )


if __name__ == "__main__":
    run(estimate_net_survival)
