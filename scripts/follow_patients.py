"""Each patient's survival time in each cohort, and the wait for a transplant."""

from renalflow import sql
from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, needed, run
from renalflow.registry.conventions import entry_words, say_conventions
from renalflow.registry.follow_up import OWN_STRATA, follow, warn_of_empty_cohorts
from renalflow.registry.strata import with_traits


def follow_patients(job: Job) -> None:
    rules, registry, settings = open_histories(job), job.study.registry, needed(job.study.survival)
    follow(rules, registry, settings)
    with rules.joins_as_written():
        job.copy("follow_up", *with_traits(rules, "follow_up", OWN_STRATA))
    warn_of_empty_cohorts(rules, settings, sql.parquet(job.outputs[-1]))
    job.copy("transplant_waits", "FROM transplant_waits")
    say_conventions(rules, "follow_up", **entry_words("survival", settings.entry_day, registry.entry_day))


if __name__ == "__main__":
    run(follow_patients)
