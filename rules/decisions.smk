step = Directives(wiring, "compare_pathways")


rule compare_pathways:
    """Dialysis only, against strategies with a transplant."""
    input:
        step.reads(
            "inputs.cohorts",
            "inputs.unit_costs",
            "cohorts",
            "dalys",
            "death_rate_errors",
            "death_rates",
            "duration_covariance",
            "duration_patients",
            "duration_terms",
            "durations",
            "life_expectancy",
            "payments",
            "survival_covariance",
            "survival_parameters",
            "transplant_waits",
            "unit_costs",
        ),
        step.settings(
            "pathways",
            "economics.discount_rate",
            "economics.age_weight",
            "economics.treatments",
            "economics.year",
            "economics.duration_from",
            "general_population",
            "duration.model",
        ),
    output:
        step.writes("pathways", "pathway_trace", "pathways_options"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("compare_pathways")


step = Directives(wiring, "run_model")


rule run_model:
    """The trace and totals of a model that the study declares."""
    input:
        step.reads(
            "inputs.model_states",
            "inputs.model_transitions",
            "death_rate_errors",
            "death_rates",
            "duration_covariance",
            "duration_patients",
            "duration_terms",
            "life_expectancy",
            "survival_covariance",
            "survival_fits",
            "survival_parameters",
            "survival_summary",
        ),
        step.settings("model", "general_population", "economics.discount_rate"),
    output:
        step.writes("model_estimates", "model_trace", "model_options", "model_costs", "budget_impact"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("run_model")


step = Directives(wiring, "find_frontier")


rule find_frontier:
    """Dominance, ICERs and net benefit."""
    input:
        step.reads(
            "inputs.strategies",
            "caseload_options",
            "costs",
            "dalys",
            "model_options",
            "pathways_options",
            "prevention_options",
        ),
        step.settings("frontier", "economics.threshold"),
    output:
        step.writes("frontier"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    localrule: True
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("find_frontier")


step = Directives(wiring, "compare_with_comparator")


rule compare_with_comparator:
    """Each option against usual care."""
    input:
        step.reads("frontier"),
        step.settings("frontier.comparator"),
    output:
        step.writes("increments"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    localrule: True
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("compare_with_comparator")


step = Directives(wiring, "list_parameters")


rule list_parameters:
    """Every named or drawn parameter, with its distribution and source."""
    input:
        step.reads(),
        step.settings("uncertainty.parameters", "caseload", "economics", "model", "pathways", "prevention"),
    output:
        step.writes("parameters"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    localrule: True
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("list_parameters")


step = Directives(wiring, "draw_uncertainty")


rule draw_uncertainty:
    """Probabilistic analysis: intervals, acceptability curves and EVPI."""
    input:
        step.reads(
            "inputs.cohorts",
            "inputs.disability_weights",
            "inputs.model_states",
            "inputs.model_transitions",
            "inputs.samples",
            "inputs.stage_losses",
            "inputs.strategies",
            "inputs.treatment_entrants",
            "inputs.unit_costs",
            "caseload_moves",
            "cohorts",
            "dalys",
            "death_rate_errors",
            "death_rates",
            "disability_weights",
            "duration_covariance",
            "duration_patients",
            "duration_terms",
            "durations",
            "frontier",
            "increments",
            "life_expectancy",
            "payments",
            "survival_covariance",
            "survival_curves",
            "survival_fits",
            "survival_parameters",
            "survival_summary",
            "transplant_waits",
            "unit_costs",
        ),
        step.settings(
            "caseload",
            "confidence",
            "duration",
            "economics",
            "general_population",
            "model",
            "pathways",
            "prevention",
            "remaining_life",
            "uncertainty",
        ),
    output:
        step.writes("draws", "intervals", "increment_intervals", "acceptability", "evpi", "evppi"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("draw_uncertainty")


step = Directives(wiring, "vary_assumptions")


rule vary_assumptions:
    """Scenarios, sweeps, grids, tornado ranges and break-even values.

    It runs other steps again, so it also has the tables and settings of all those that its outcomes follow from.
    """
    input:
        step.follows_its_plan(),
        step.settings("sensitivity"),
    output:
        step.writes("sensitivity", "tornado", "break_even"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("vary_assumptions")
