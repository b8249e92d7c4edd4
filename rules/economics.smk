step = Directives(wiring, "assemble_cohorts")


rule assemble_cohorts:
    """Patients, duration and life expectancy for each treatment and age."""
    input:
        step.reads(
            "inputs.cohorts",
            "inputs.counts",
            "counts",
            "death_rates",
            "duration_patients",
            "duration_terms",
            "durations",
            "life_expectancy",
            "survival_parameters",
            "survival_summary",
        ),
        step.settings(
            "economics.treatments",
            "economics.duration_from",
            "economics.patients_from",
            "economics.year",
            "economics.ages",
            "duration",
            "general_population",
            "remaining_life",
            "disjoint",
        ),
    output:
        step.writes("cohorts"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    localrule: True
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("assemble_cohorts")


step = Directives(wiring, "count_dalys")


rule count_dalys:
    """DALYs averted."""
    input:
        step.reads(
            "inputs.disability_weights",
            "inputs.trade_offs",
            "cohorts",
            "death_rate_errors",
            "death_rates",
            "duration_covariance",
            "duration_patients",
            "duration_terms",
            "durations",
            "life_expectancy",
            "survival_covariance",
            "survival_curves",
            "survival_parameters",
        ),
        step.settings(
            "economics.discount_rate",
            "economics.age_weight",
            "economics.treatments",
            "economics.weight_statistic",
            "duration",
            "general_population",
            "remaining_life",
            "confidence",
        ),
    output:
        step.writes("disability_weights", "dalys"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    localrule: True
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("count_dalys")


step = Directives(wiring, "discount_costs")


rule discount_costs:
    """Lifetime costs as present values."""
    input:
        step.reads(
            "inputs.unit_costs",
            "cohorts",
            "death_rate_errors",
            "death_rates",
            "duration_covariance",
            "duration_patients",
            "duration_terms",
            "durations",
            "life_expectancy",
            "survival_covariance",
            "survival_curves",
            "survival_parameters",
            "unit_costs",
        ),
        step.settings("economics.discount_rate", "duration", "general_population", "remaining_life", "confidence"),
    output:
        step.writes("costs"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    localrule: True
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("discount_costs")


step = Directives(wiring, "compare_costs_with_dalys")


rule compare_costs_with_dalys:
    """Cost per DALY averted."""
    input:
        step.reads(
            "inputs.unit_costs",
            "cohorts",
            "costs",
            "dalys",
            "death_rate_errors",
            "death_rates",
            "disability_weights",
            "duration_covariance",
            "duration_patients",
            "duration_terms",
            "durations",
            "life_expectancy",
            "survival_covariance",
            "survival_curves",
            "survival_parameters",
            "unit_costs",
        ),
        step.settings(
            "economics.threshold",
            "economics.discount_rate",
            "economics.age_weight",
            "economics.treatments",
            "economics.weight_statistic",
            "duration",
            "general_population",
            "remaining_life",
            "confidence",
        ),
    output:
        step.writes("cost_effectiveness"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    localrule: True
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("compare_costs_with_dalys")


step = Directives(wiring, "count_burden")


rule count_burden:
    """Years of life lost, and years lived with disability."""
    input:
        step.reads("inputs.counts", "counts", "life_expectancy", "modality_counts"),
        step.settings("burden", "general_population", "disjoint", "confidence"),
    output:
        step.writes("burden"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    localrule: True
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("count_burden")
