step = Directives(wiring, "read_input")


rule read_input:
    """The raw files under inputs.<table>, within `period` and `max_rejected`, to one typed table."""
    input:
        step.follows_its_plan(),
        step.settings(),
    output:
        step.writes("{table}"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    wildcard_constraints:
        table="[a-z_]+",
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("read_input")


rule refuse_study:
    """Say why a study file cannot be used, and fail, while the other studies are built."""
    output:
        REFUSED,
    localrule: True
    shell:
        REFUSE
