rule appraise_prevention:
    """Costs and benefits of screening."""
    input:
        wiring.inputs("appraise_prevention"),
    output:
        wiring.outputs("appraise_prevention"),
    threads: wiring.threads("appraise_prevention")
    resources:
        mem_mb=wiring.memory("appraise_prevention"),
    shell:
        wiring.script("appraise_prevention")


rule split_budget:
    """The best split of a fixed budget."""
    input:
        wiring.inputs("split_budget"),
    output:
        wiring.outputs("split_budget"),
    threads: wiring.threads("split_budget")
    resources:
        mem_mb=wiring.memory("split_budget"),
    shell:
        wiring.script("split_budget")
