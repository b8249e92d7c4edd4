rule standardise_rates:
    """Crude and standardised rates, their ratios and trends."""
    input:
        wiring.inputs("standardise_rates"),
    output:
        wiring.outputs("standardise_rates"),
    threads: wiring.threads("standardise_rates")
    resources:
        mem_mb=wiring.memory("standardise_rates"),
    shell:
        wiring.script("standardise_rates")


rule tabulate_exposure:
    """Deaths and time at risk in each cell."""
    input:
        wiring.inputs("tabulate_exposure"),
    output:
        wiring.outputs("tabulate_exposure"),
    threads: wiring.threads("tabulate_exposure")
    resources:
        mem_mb=wiring.memory("tabulate_exposure"),
    shell:
        wiring.script("tabulate_exposure")


rule smooth_death_rates:
    """Observed and Poisson-smoothed death rates."""
    input:
        wiring.inputs("smooth_death_rates"),
    output:
        wiring.outputs("smooth_death_rates"),
    threads: wiring.threads("smooth_death_rates")
    resources:
        mem_mb=wiring.memory("smooth_death_rates"),
    shell:
        wiring.script("smooth_death_rates")


rule build_life_table:
    """The general population's life expectancy."""
    input:
        wiring.inputs("build_life_table"),
    output:
        wiring.outputs("build_life_table"),
    threads: wiring.threads("build_life_table")
    resources:
        mem_mb=wiring.memory("build_life_table"),
    shell:
        wiring.script("build_life_table")


rule project_remaining_life:
    """Remaining lifetime from the death rates."""
    input:
        wiring.inputs("project_remaining_life"),
    output:
        wiring.outputs("project_remaining_life"),
    threads: wiring.threads("project_remaining_life")
    resources:
        mem_mb=wiring.memory("project_remaining_life"),
    shell:
        wiring.script("project_remaining_life")
