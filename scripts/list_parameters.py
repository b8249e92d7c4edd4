"""Every named or drawn parameter, with its distribution and source."""

from renalflow.analyses.decisions.parameter_list import parameter_rows
from renalflow.pipeline.job import Job, run


def list_parameters(job: Job) -> None:
    job.write("parameters", parameter_rows(job.study))


if __name__ == "__main__":
    run(list_parameters)
