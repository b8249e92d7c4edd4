rule simulate_registry:
    """A simulated registry's files."""
    input:
        wiring.inputs("simulate_registry"),
    output:
        wiring.outputs("simulate_registry"),
    threads: wiring.threads("simulate_registry")
    resources:
        mem_mb=wiring.memory("simulate_registry"),
    shell:
        wiring.script("simulate_registry")


rule build_histories:
    """One history for each patient."""
    input:
        wiring.inputs("build_histories"),
    output:
        wiring.outputs("build_histories"),
    threads: wiring.threads("build_histories")
    resources:
        mem_mb=wiring.memory("build_histories"),
    shell:
        wiring.script("build_histories")


rule count_patients:
    """Incidence, prevalence and modality."""
    input:
        wiring.inputs("count_patients"),
    output:
        wiring.outputs("count_patients"),
    threads: wiring.threads("count_patients")
    resources:
        mem_mb=wiring.memory("count_patients"),
    shell:
        wiring.script("count_patients")


rule follow_patients:
    """Each patient's survival times."""
    input:
        wiring.inputs("follow_patients"),
    output:
        wiring.outputs("follow_patients"),
    threads: wiring.threads("follow_patients")
    resources:
        mem_mb=wiring.memory("follow_patients"),
    shell:
        wiring.script("follow_patients")


rule tally_events:
    """Admissions, transplants and causes of death, with their time at risk."""
    input:
        wiring.inputs("tally_events"),
    output:
        wiring.outputs("tally_events"),
    threads: wiring.threads("tally_events")
    resources:
        mem_mb=wiring.memory("tally_events"),
    shell:
        wiring.script("tally_events")


rule sum_payments:
    """Payments per year at risk."""
    input:
        wiring.inputs("sum_payments"),
    output:
        wiring.outputs("sum_payments"),
    threads: wiring.threads("sum_payments")
    resources:
        mem_mb=wiring.memory("sum_payments"),
    shell:
        wiring.script("sum_payments")


rule compare_facilities:
    """Facilities and regions against the national rates."""
    input:
        wiring.inputs("compare_facilities"),
    output:
        wiring.outputs("compare_facilities"),
    threads: wiring.threads("compare_facilities")
    resources:
        mem_mb=wiring.memory("compare_facilities"),
    shell:
        wiring.script("compare_facilities")


rule tally_shard:
    """One shard of a step that is split by patient."""
    input:
        wiring.inputs("tally_shard"),
    output:
        wiring.outputs("tally_shard"),
    threads: wiring.threads("tally_shard")
    resources:
        mem_mb=wiring.memory("tally_shard"),
    shell:
        wiring.script("tally_shard")
