rule compare_pathways:
    """Dialysis only, against strategies with a transplant."""
    input:
        wiring.inputs("compare_pathways"),
    output:
        wiring.outputs("compare_pathways"),
    threads: wiring.threads("compare_pathways")
    resources:
        mem_mb=wiring.memory("compare_pathways"),
    shell:
        wiring.script("compare_pathways")


rule run_model:
    """The trace and totals of a model that the study declares."""
    input:
        wiring.inputs("run_model"),
    output:
        wiring.outputs("run_model"),
    threads: wiring.threads("run_model")
    resources:
        mem_mb=wiring.memory("run_model"),
    shell:
        wiring.script("run_model")
