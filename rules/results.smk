rule build_database:
    """Every table in one DuckDB file."""
    input:
        wiring.inputs("build_database"),
    output:
        wiring.outputs("build_database"),
    shell:
        wiring.script("build_database")
