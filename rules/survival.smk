step = Directives(wiring, "estimate_survival")


rule estimate_survival:
    """Kaplan-Meier curves, and tests between them."""
    input:
        step.reads("inputs.survival_points", "inputs.survival_times", "follow_up"),
        step.settings("survival", "confidence"),
    output:
        step.writes("survival_curves", "survival", "survival_summary", "log_rank", "survival_differences"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("estimate_survival")


step = Directives(wiring, "fit_survival")


rule fit_survival:
    """Parametric curves, from survival times or published points."""
    input:
        step.reads("inputs.survival_points", "inputs.survival_times", "follow_up"),
        step.settings("survival", "confidence"),
    output:
        step.writes("survival_fits", "survival_parameters", "survival_covariance", "fitted_survival"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("fit_survival")


step = Directives(wiring, "estimate_competing_risks")


rule estimate_competing_risks:
    """Cumulative incidence of competing outcomes."""
    input:
        step.reads("inputs.survival_times", "follow_up"),
        step.settings(
            "confidence",
            "survival.by",
            "survival.ages",
            "survival.time_unit",
            "survival.times",
            "survival.start_years",
            "survival.carry_forward",
        ),
    output:
        step.writes("cumulative_incidence"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("estimate_competing_risks")


step = Directives(wiring, "fit_hazard_ratios")


rule fit_hazard_ratios:
    """A Cox model for each cohort."""
    input:
        step.reads("inputs.survival_times", "follow_up"),
        step.settings("survival.cox", "survival.time_unit", "survival.start_years", "confidence"),
    output:
        step.writes("hazard_ratios", "cox_models", "cox_tests", "cox_covariance"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("fit_hazard_ratios")


step = Directives(wiring, "adjust_survival")


rule adjust_survival:
    """Survival, directly adjusted to a standard mix of patients."""
    input:
        step.reads("inputs.survival_times", "follow_up"),
        step.settings(
            "confidence",
            "survival.by",
            "survival.ages",
            "survival.time_unit",
            "survival.times",
            "survival.start_years",
            "survival.carry_forward",
            "survival.adjust",
            "survival.standard_years",
            "survival.max_missing_standard",
        ),
    output:
        step.writes("adjusted_survival_cells", "adjusted_survival"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("adjust_survival")


step = Directives(wiring, "fit_duration_model")


rule fit_duration_model:
    """Each cohort's pooled model of the hazard in excess of the life table's."""
    input:
        step.reads("inputs.survival_times", "follow_up", "life_expectancy"),
        step.settings(
            "general_population",
            "survival.by",
            "survival.ages",
            "survival.time_unit",
            "survival.time_rounding",
            "survival.cohorts",
            "duration.model",
        ),
    output:
        step.writes("duration_patients", "duration_terms", "duration_covariance"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("fit_duration_model")


step = Directives(wiring, "integrate_durations")


rule integrate_durations:
    """The area under each group's curve, with its limits."""
    input:
        step.reads(
            "duration_covariance",
            "duration_patients",
            "duration_terms",
            "life_expectancy",
            "survival_covariance",
            "survival_curves",
            "survival_fits",
            "survival_parameters",
            "survival_summary",
        ),
        step.settings(
            "duration", "general_population", "survival.ages", "survival.start_years", "survival.cohorts", "confidence"
        ),
    output:
        step.writes("durations", "duration_curves"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("integrate_durations")


step = Directives(wiring, "backtest_durations")


rule backtest_durations:
    """The later follow-up, predicted from the earlier."""
    input:
        step.reads("inputs.survival_times", "durations", "follow_up", "life_expectancy"),
        step.settings(
            "general_population",
            "survival.by",
            "survival.ages",
            "survival.time_unit",
            "survival.time_rounding",
            "survival.cohorts",
            "confidence",
        ),
    output:
        step.writes("duration_backtest"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("backtest_durations")


step = Directives(wiring, "predict_survival")


rule predict_survival:
    """The survival of a standard patient, from the Cox model."""
    input:
        step.reads("inputs.survival_times", "follow_up"),
        step.settings(
            "survival.cox",
            "survival.time_unit",
            "survival.start_years",
            "survival.times",
            "survival.carry_forward",
            "confidence",
        ),
    output:
        step.writes("cox_survival"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("predict_survival")


step = Directives(wiring, "estimate_net_survival")


rule estimate_net_survival:
    """Net survival and the excess death rate."""
    input:
        step.reads("inputs.survival_times", "follow_up", "life_expectancy"),
        step.settings(
            "survival.by",
            "survival.ages",
            "survival.time_unit",
            "survival.start_years",
            "survival.net",
            "survival.times",
            "survival.carry_forward",
            "survival.entry_day",
            "registry.entry_day",
            "general_population.year",
            "general_population.sex_weights",
            "survival.time_rounding",
            "confidence",
        ),
    output:
        step.writes("net_survival"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("estimate_net_survival")


step = Directives(wiring, "estimate_half_lives")


rule estimate_half_lives:
    """The half-life of grafts."""
    input:
        step.reads("inputs.survival_times", "follow_up", "survival_summary"),
        step.settings(
            "survival.by",
            "survival.ages",
            "survival.time_unit",
            "survival.start_years",
            "survival.half_life",
            "survival.times",
            "confidence",
        ),
    output:
        step.writes("half_lives"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("estimate_half_lives")


step = Directives(wiring, "compare_facility_survival")


rule compare_facility_survival:
    """Each facility's adjusted survival, for a funnel plot."""
    input:
        step.reads("inputs.survival_times", "follow_up"),
        step.settings("survival.funnel", "survival.time_unit", "survival.start_years", "survival.times", "confidence"),
    output:
        step.writes("facility_survival"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("compare_facility_survival")
