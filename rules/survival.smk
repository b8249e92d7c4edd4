rule estimate_survival:
    """Kaplan-Meier curves, and tests between them."""
    input:
        wiring.inputs("estimate_survival"),
    output:
        wiring.outputs("estimate_survival"),
    threads: wiring.threads("estimate_survival")
    resources:
        mem_mb=wiring.memory("estimate_survival"),
    shell:
        wiring.script("estimate_survival")


rule fit_survival:
    """Parametric curves, from survival times or published points."""
    input:
        wiring.inputs("fit_survival"),
    output:
        wiring.outputs("fit_survival"),
    threads: wiring.threads("fit_survival")
    resources:
        mem_mb=wiring.memory("fit_survival"),
    shell:
        wiring.script("fit_survival")


rule fit_duration_model:
    """Each cohort's pooled model of the hazard in excess of the life table's."""
    input:
        wiring.inputs("fit_duration_model"),
    output:
        wiring.outputs("fit_duration_model"),
    threads: wiring.threads("fit_duration_model")
    resources:
        mem_mb=wiring.memory("fit_duration_model"),
    shell:
        wiring.script("fit_duration_model")


rule integrate_durations:
    """The area under each group's curve, with its limits."""
    input:
        wiring.inputs("integrate_durations"),
    output:
        wiring.outputs("integrate_durations"),
    threads: wiring.threads("integrate_durations")
    resources:
        mem_mb=wiring.memory("integrate_durations"),
    shell:
        wiring.script("integrate_durations")


rule backtest_durations:
    """The later follow-up, predicted from the earlier."""
    input:
        wiring.inputs("backtest_durations"),
    output:
        wiring.outputs("backtest_durations"),
    threads: wiring.threads("backtest_durations")
    resources:
        mem_mb=wiring.memory("backtest_durations"),
    shell:
        wiring.script("backtest_durations")


rule estimate_competing_risks:
    """Cumulative incidence of competing outcomes."""
    input:
        wiring.inputs("estimate_competing_risks"),
    output:
        wiring.outputs("estimate_competing_risks"),
    threads: wiring.threads("estimate_competing_risks")
    resources:
        mem_mb=wiring.memory("estimate_competing_risks"),
    shell:
        wiring.script("estimate_competing_risks")


rule fit_hazard_ratios:
    """A Cox model for each cohort."""
    input:
        wiring.inputs("fit_hazard_ratios"),
    output:
        wiring.outputs("fit_hazard_ratios"),
    threads: wiring.threads("fit_hazard_ratios")
    resources:
        mem_mb=wiring.memory("fit_hazard_ratios"),
    shell:
        wiring.script("fit_hazard_ratios")


rule adjust_survival:
    """Survival, directly adjusted to a standard mix of patients."""
    input:
        wiring.inputs("adjust_survival"),
    output:
        wiring.outputs("adjust_survival"),
    threads: wiring.threads("adjust_survival")
    resources:
        mem_mb=wiring.memory("adjust_survival"),
    shell:
        wiring.script("adjust_survival")
