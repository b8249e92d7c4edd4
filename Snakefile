# renalflow: builds results/<study>/results.duckdb for each config/<study>.yaml.

from renalflow.pipeline.wiring import REFUSED, Wiring

wiring = Wiring(workflow)


onstart:
    wiring.start()


wildcard_constraints:
    study="[^/]+",
    table="[a-z_]+",
    step="[a-z_]+",
    shard="[0-9]+",


# Arithmetic on small tables, which takes less time than a cluster's queue.
localrules:
    assemble_cohorts,
    build_life_table,
    compare_costs_with_dalys,
    count_dalys,
    discount_costs,
    find_frontier,
    standardise_rates,


include: "rules/intake.smk"
include: "rules/registry.smk"
include: "rules/rates.smk"
include: "rules/survival.smk"
include: "rules/economics.smk"
include: "rules/caseload.smk"
include: "rules/prevention.smk"
include: "rules/pathways.smk"
include: "rules/decisions.smk"
include: "rules/results.smk"
include: "rules/publish.smk"


rule all:
    default_target: True
    input:
        wiring.everything(),
