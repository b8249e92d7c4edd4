rule estimate_survival:
    """Kaplan-Meier curves, and tests between them."""
    input:
        wiring.inputs("estimate_survival"),
    output:
        wiring.outputs("estimate_survival"),
    shell:
        wiring.script("estimate_survival")


rule fit_survival:
    """Parametric curves, from survival times or published points."""
    input:
        wiring.inputs("fit_survival"),
    output:
        wiring.outputs("fit_survival"),
    shell:
        wiring.script("fit_survival")


rule integrate_durations:
    """The area under each chosen curve."""
    input:
        wiring.inputs("integrate_durations"),
    output:
        wiring.outputs("integrate_durations"),
    shell:
        wiring.script("integrate_durations")
