rule read_input:
    """Raw files to one typed table."""
    input:
        wiring.inputs("read_input"),
    output:
        wiring.outputs("read_input"),
    threads: wiring.threads("read_input")
    resources:
        mem_mb=wiring.memory("read_input"),
    shell:
        wiring.script("read_input")


rule refuse_study:
    """Say why a study file cannot be used, and fail, while the other studies are built."""
    output:
        REFUSED,
    localrule: True
    shell:
        wiring.refusal()
