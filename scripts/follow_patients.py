"""Each patient's survival time in each cohort, and the wait for a transplant."""

from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, needed, run
from renalflow.registry.follow_up import OWN_STRATA, follow
from renalflow.registry.strata import with_traits


def follow_patients(job: Job) -> None:
    rules = open_histories(job)
    follow(rules, job.study.registry, needed(job.study.survival))
    job.copy("follow_up", *with_traits(rules, "follow_up", OWN_STRATA))
    job.copy("transplant_waits", "FROM transplant_waits")


if __name__ == "__main__":
    run(follow_patients)
