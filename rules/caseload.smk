rule count_moves:
    """Moves between treatments, from one year's end to the next."""
    input:
        wiring.inputs("count_moves"),
    output:
        wiring.outputs("count_moves"),
    threads: wiring.threads("count_moves")
    resources:
        mem_mb=wiring.memory("count_moves"),
    shell:
        wiring.script("count_moves")


rule project_caseload:
    """The patients to come, and what they will need."""
    input:
        wiring.inputs("project_caseload"),
    output:
        wiring.outputs("project_caseload"),
    threads: wiring.threads("project_caseload")
    resources:
        mem_mb=wiring.memory("project_caseload"),
    shell:
        wiring.script("project_caseload")
