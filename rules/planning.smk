step = Directives(wiring, "count_moves")


rule count_moves:
    """Moves between treatments, from one year's end to the next."""
    input:
        step.reads("grafts", "people", "placements", "registry_period", "spells", "therapies", "traits"),
        step.settings("caseload.ages", "caseload.scenarios"),
    output:
        step.writes("caseload_moves"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("count_moves")


step = Directives(wiring, "project_caseload")


rule project_caseload:
    """The patients to come, and what they will need."""
    input:
        step.reads("caseload_moves"),
        step.settings("caseload", "confidence"),
    output:
        step.writes(
            "caseload",
            "caseload_by_age",
            "caseload_covariances",
            "caseload_totals",
            "caseload_needs",
            "caseload_constraints",
            "steady_state",
            "steady_state_totals",
            "steady_state_needs",
            "caseload_options",
            "caseload_estimates",
            "caseload_backtest",
        ),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("project_caseload")


step = Directives(wiring, "appraise_prevention")


rule appraise_prevention:
    """Costs and benefits of screening."""
    input:
        step.reads("inputs.stage_losses", "inputs.treatment_entrants"),
        step.settings("prevention"),
    output:
        step.writes(
            "prevention_programme",
            "prevention_stages",
            "prevention_treatment",
            "cost_benefit",
            "prevention_summary",
            "prevention_options",
        ),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("appraise_prevention")


step = Directives(wiring, "split_budget")


rule split_budget:
    """The best split of a fixed budget."""
    input:
        step.reads("costs", "dalys", "prevention_summary"),
        step.settings("budget", "prevention", "economics.threshold", "economics.discount_rate"),
    output:
        step.writes("budget_split", "budget_limits"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("split_budget")
