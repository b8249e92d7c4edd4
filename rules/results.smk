rule vary_assumptions:
    """Scenarios, sweeps, grids, tornado ranges and break-even values."""
    input:
        wiring.inputs("vary_assumptions"),
    output:
        wiring.outputs("vary_assumptions"),
    threads: wiring.threads("vary_assumptions")
    resources:
        mem_mb=wiring.memory("vary_assumptions"),
    shell:
        wiring.script("vary_assumptions")


rule build_database:
    """Every table in one DuckDB file."""
    input:
        wiring.inputs("build_database"),
    output:
        wiring.outputs("build_database"),
    threads: wiring.threads("build_database")
    resources:
        mem_mb=wiring.memory("build_database"),
    shell:
        wiring.script("build_database")


rule name_result:
    """The database and the published files as targets, and as inputs for other rules.

    They are not outputs of the rules that write them, since Snakemake removes the outputs of a job that fails.
    """
    input:
        wiring.writer,
    output:
        update("results/{study}/{result}"),
    wildcard_constraints:
        result=r"results\.duckdb|publish/(report\.html|tables\.xlsx|(csv|charts)/.+)",
    localrule: True
    shell:
        "test -f {output:q}"
