"""Each patient's survival time in each cohort, and the wait for a transplant."""

from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, needed, run
from renalflow.registry.strata import with_traits


def follow_patients(job: Job) -> None:
    rules = open_histories(job)
    rules.set(entry_day=needed(job.study.survival).entry_day or job.study.registry.entry_day)
    rules.run("follow_up")
    job.copy("follow_up", *with_traits(rules, "follow_up", ["modality", "facility"]))
    job.copy("transplant_waits", "FROM transplant_waits")


if __name__ == "__main__":
    run(follow_patients)
