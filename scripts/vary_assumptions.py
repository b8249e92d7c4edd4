"""Named scenarios, sweeps, grids, tornado ranges and break-even values."""

from renalflow.analyses.decisions.sensitivity import Comparison, break_even, tornado, variations
from renalflow.catalog.decisions.sensitivity import NET_BENEFITS
from renalflow.pipeline.job import Job, needed, run
from renalflow.pipeline.variants import Variants
from renalflow.study.decisions.sensitivity import BreakEven


def vary_assumptions(job: Job) -> None:
    settings, variants = needed(job.study.sensitivity), Variants(job)
    outcomes = [variants.outcome(text, "sensitivity.outcomes") for text in job.stamp.details["outcomes"]]
    comparison = Comparison(variants, outcomes)
    job.write("sensitivity", variations(comparison, settings))
    job.write("tornado", tornado(comparison, settings.tornado))

    usual = next((text for text in NET_BENEFITS if job.has(text.partition(".")[0])), None)
    solving = settings.break_even.items()
    job.write(
        "break_even", [row for name, own in solving for row in break_even(variants, name, own or BreakEven(), usual)]
    )


if __name__ == "__main__":
    run(vary_assumptions)
