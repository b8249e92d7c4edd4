rule vary_assumptions:
    """Scenarios, sweeps, grids, tornado ranges and break-even values."""
    input:
        wiring.inputs("vary_assumptions"),
    output:
        wiring.outputs("vary_assumptions"),
    shell:
        wiring.script("vary_assumptions")


rule build_database:
    """Every table in one DuckDB file."""
    input:
        wiring.inputs("build_database"),
    output:
        wiring.outputs("build_database"),
    shell:
        wiring.script("build_database")
