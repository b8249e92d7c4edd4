step = Directives(wiring, "simulate_registry")


rule simulate_registry:
    """A simulated registry's raw files, which read_input then reads like any others."""
    input:
        step.settings("simulation"),
    output:
        step.writes(),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("simulate_registry")


step = Directives(wiring, "build_histories")


rule build_histories:
    """One history for each patient."""
    input:
        step.reads(
            "inputs.admissions",
            "inputs.claims",
            "inputs.identifiers",
            "inputs.patients",
            "inputs.payers",
            "inputs.transplants",
            "inputs.treatments",
            "inputs.waiting_list",
        ),
        step.settings("registry", "period", "max_rejected"),
    output:
        step.writes(
            "registry_period",
            "cohort_flow",
            "history_changes",
            "aliases",
            "people",
            "traits",
            "spells",
            "grafts",
            "placements",
            "therapies",
            "listings",
            "stays",
            "paid_spans",
            "last_claims",
            "secondary_spans",
        ),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("build_histories")


step = Directives(wiring, "count_patients")


rule count_patients:
    """Incidence, prevalence and modality."""
    input:
        step.reads(
            "inputs.population",
            "grafts",
            "listings",
            "people",
            "placements",
            "registry_period",
            "spells",
            "therapies",
            "traits",
        ),
        step.settings(
            "counts",
            "rates.by",
            "rates.adjust",
            "rates.ages",
            "rates.ratios",
            "rates.indirect",
            "rates.same_population",
            "burden.ages",
            "confidence",
        ),
    output:
        step.writes(
            "counts", "modality_counts", "modality_totals", "patient_summary", "late_reports", "corrected_incidence"
        ),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("count_patients")


step = Directives(wiring, "count_groups")


rule count_groups:
    """New patients by primary disease, and deaths by cause, in the ERA's groups."""
    input:
        step.reads("people", "registry_period", "spells", "traits"),
        step.settings(),
    output:
        step.writes("incidence_by_disease", "deaths_by_group"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("count_groups")


step = Directives(wiring, "follow_patients")


rule follow_patients:
    """Each patient's survival times."""
    input:
        step.reads("grafts", "listings", "people", "placements", "registry_period", "spells", "therapies", "traits"),
        step.settings(
            "survival.entry_day",
            "survival.censor_at",
            "survival.cohorts",
            "registry.entry_day",
            "registry.settled_days",
            "period.first_year",
        ),
    output:
        step.writes("follow_up", "transplant_waits"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("follow_patients")


step = Directives(wiring, "tally_events")


rule tally_events:
    """Admissions, transplants and causes of death, with their time at risk."""
    input:
        step.reads(
            "grafts",
            "last_claims",
            "paid_spans",
            "people",
            "placements",
            "registry_period",
            "secondary_spans",
            "spells",
            "stays",
            "therapies",
            "traits",
        ),
        step.settings(
            "death_rates.by",
            "death_rates.ages",
            "death_rates.nondiabetic_below",
            "death_rates.entry_day",
            "registry.entry_day",
            "registry.settled_days",
            "registry.payment_delay_days",
            "events",
            "confidence",
        ),
    output:
        step.writes("event_exposure", "deaths_by_cause", "transplant_death_rates"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("tally_events")


step = Directives(wiring, "sum_payments")


rule sum_payments:
    """Payments per year at risk."""
    input:
        step.reads(
            "inputs.claims",
            "inputs.price_index",
            "aliases",
            "grafts",
            "last_claims",
            "paid_spans",
            "people",
            "placements",
            "registry_period",
            "secondary_spans",
            "spells",
            "therapies",
            "traits",
        ),
        step.settings(
            "payments", "registry.payment_delay_days", "registry.settled_days", "events.year_days", "confidence"
        ),
    output:
        step.writes("payments", "payment_totals", "payment_flow", "unit_costs"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("sum_payments")


step = Directives(wiring, "compare_facilities")


rule compare_facilities:
    """Facilities and regions against the national rates."""
    input:
        step.reads(
            "death_rates",
            "event_exposure",
            "event_rates",
            "grafts",
            "last_claims",
            "paid_spans",
            "people",
            "placements",
            "registry_period",
            "secondary_spans",
            "spells",
            "stays",
            "therapies",
            "traits",
        ),
        step.settings(
            "death_rates.by",
            "death_rates.ages",
            "death_rates.nondiabetic_below",
            "death_rates.entry_day",
            "registry.entry_day",
            "registry.settled_days",
            "registry.payment_delay_days",
            "events",
            "facilities",
            "confidence",
        ),
    output:
        step.writes("facility_ratios"),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("compare_facilities")


step = Directives(wiring, "tally_shard")


rule tally_shard:
    """One shard of a step that is split by patient, with that step's tables and settings."""
    input:
        step.follows_its_plan(),
        step.settings(),
    output:
        step.writes(),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    wildcard_constraints:
        step="[a-z_]+",
        shard="[0-9]+",
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("{wildcards.step}")
