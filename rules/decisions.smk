rule find_frontier:
    """Dominance, ICERs and net benefit."""
    input:
        wiring.inputs("find_frontier"),
    output:
        wiring.outputs("find_frontier"),
    shell:
        wiring.script("find_frontier")
