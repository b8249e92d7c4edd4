step = Directives(wiring, "standardise_rates")


rule standardise_rates:
    """Crude and standardised rates, their ratios and trends."""
    input:
        step.reads("inputs.counts", "inputs.population", "inputs.standard", "counts", "registry_period"),
        step.settings("rates", "disjoint", "confidence"),
    output:
        step.writes("population_totals", "rate_cells", "rates", "rate_ratios", "rate_trends", "indirect_rates"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    localrule: True
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("standardise_rates")


step = Directives(wiring, "tabulate_exposure")


rule tabulate_exposure:
    """Deaths and time at risk in each cell."""
    input:
        step.reads(
            "inputs.exposure",
            "inputs.survival_times",
            "grafts",
            "people",
            "placements",
            "registry_period",
            "spells",
            "therapies",
            "traits",
        ),
        step.settings(
            "death_rates.by",
            "death_rates.ages",
            "death_rates.nondiabetic_below",
            "death_rates.entry_day",
            "registry.entry_day",
            "registry.settled_days",
            "registry.payment_delay_days",
            "events",
            "survival.time_unit",
            "disjoint",
        ),
    output:
        step.writes("exposure"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("tabulate_exposure")


step = Directives(wiring, "smooth_death_rates")


rule smooth_death_rates:
    """Observed and Poisson-smoothed death rates."""
    input:
        step.reads("deaths_by_cause", "event_exposure", "exposure", "registry_period"),
        step.settings("death_rates", "events.pooled_by", "events.smooth_causes", "confidence"),
    output:
        step.writes(
            "event_rates", "pooled_rates", "death_rates", "death_rate_errors", "rate_models", "rate_model_terms"
        ),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("smooth_death_rates")


step = Directives(wiring, "build_life_table")


rule build_life_table:
    """The general population's life expectancy."""
    input:
        step.reads("inputs.life_table"),
        step.settings("general_population"),
    output:
        step.writes("life_expectancy"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    localrule: True
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("build_life_table")


step = Directives(wiring, "project_remaining_life")


rule project_remaining_life:
    """Remaining lifetime from the death rates."""
    input:
        step.reads("death_rate_errors", "death_rates", "life_expectancy"),
        step.settings("remaining_life", "general_population", "confidence"),
    output:
        step.writes("remaining_life"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("project_remaining_life")


step = Directives(wiring, "find_joinpoints")


rule find_joinpoints:
    """The years in which trends turn."""
    input:
        step.reads("rates"),
        step.settings("rates.joinpoints", "confidence"),
    output:
        step.writes("rate_segments"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("find_joinpoints")


step = Directives(wiring, "widen_rates")


rule widen_rates:
    """Rates over pooled years and wider bands, where counts are too small to publish."""
    input:
        step.reads("pooled_rates", "rates"),
        step.settings("rates.per", "publish.suppress_below", "confidence"),
    output:
        step.writes("wider_rates", "wider_death_rates"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    localrule: True
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("widen_rates")
