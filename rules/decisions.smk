rule find_frontier:
    """Dominance, ICERs and net benefit."""
    input:
        wiring.inputs("find_frontier"),
    output:
        wiring.outputs("find_frontier"),
    threads: wiring.threads("find_frontier")
    resources:
        mem_mb=wiring.memory("find_frontier"),
    shell:
        wiring.script("find_frontier")


rule draw_uncertainty:
    """Probabilistic analysis: intervals, acceptability curves and EVPI."""
    input:
        wiring.inputs("draw_uncertainty"),
    output:
        wiring.outputs("draw_uncertainty"),
    threads: wiring.threads("draw_uncertainty")
    resources:
        mem_mb=wiring.memory("draw_uncertainty"),
    shell:
        wiring.script("draw_uncertainty")
