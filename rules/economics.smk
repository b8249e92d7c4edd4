rule assemble_cohorts:
    """Patients, duration and life expectancy for each treatment and age."""
    input:
        wiring.inputs("assemble_cohorts"),
    output:
        wiring.outputs("assemble_cohorts"),
    threads: wiring.threads("assemble_cohorts")
    resources:
        mem_mb=wiring.memory("assemble_cohorts"),
    shell:
        wiring.script("assemble_cohorts")


rule count_dalys:
    """DALYs averted."""
    input:
        wiring.inputs("count_dalys"),
    output:
        wiring.outputs("count_dalys"),
    threads: wiring.threads("count_dalys")
    resources:
        mem_mb=wiring.memory("count_dalys"),
    shell:
        wiring.script("count_dalys")


rule discount_costs:
    """Lifetime costs as present values."""
    input:
        wiring.inputs("discount_costs"),
    output:
        wiring.outputs("discount_costs"),
    threads: wiring.threads("discount_costs")
    resources:
        mem_mb=wiring.memory("discount_costs"),
    shell:
        wiring.script("discount_costs")


rule compare_costs_with_dalys:
    """Cost per DALY averted."""
    input:
        wiring.inputs("compare_costs_with_dalys"),
    output:
        wiring.outputs("compare_costs_with_dalys"),
    threads: wiring.threads("compare_costs_with_dalys")
    resources:
        mem_mb=wiring.memory("compare_costs_with_dalys"),
    shell:
        wiring.script("compare_costs_with_dalys")
