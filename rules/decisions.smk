rule find_frontier:
    """Dominance, ICERs and net benefit."""
    input:
        wiring.inputs("find_frontier"),
    output:
        wiring.outputs("find_frontier"),
    shell:
        wiring.script("find_frontier")


rule draw_uncertainty:
    """Probabilistic analysis: intervals, acceptability curves and EVPI."""
    input:
        wiring.inputs("draw_uncertainty"),
    output:
        wiring.outputs("draw_uncertainty"),
    shell:
        wiring.script("draw_uncertainty")
