"""The survival of a standard patient, from each cohort's Cox model."""

from renalflow.analyses.survival.standard_patient import standard_survival
from renalflow.pipeline.job import Job, needed, run
from renalflow.pipeline.times import open_times


def predict_survival(job: Job) -> None:
    rows, strata = standard_survival(needed(open_times(job)), needed(job.study.survival), job.study.confidence)
    job.write("cox_survival", rows, strata)


if __name__ == "__main__":
    run(predict_survival)
