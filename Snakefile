# renalflow: builds results/<study>/results.duckdb for each config/<study>.yaml.
#
# A study runs the rules that its sections call for. A rule's tables are Parquet files in
# results/<study>/intermediate/<rule>/, and inputs.<table> is what read_input made of the raw files.
# A rule is local if its arithmetic takes less time than a cluster's queue.

from renalflow.pipeline.directives import REFUSE, Directives, run_script
from renalflow.pipeline.wiring import REFUSED, Wiring

wiring = Wiring(workflow)


onstart:
    wiring.start()


wildcard_constraints:
    study="[^/]+",


include: "rules/intake.smk"
include: "rules/registry.smk"
include: "rules/rates.smk"
include: "rules/survival.smk"
include: "rules/economics.smk"
include: "rules/planning.smk"
include: "rules/decisions.smk"
include: "rules/publishing.smk"


rule all:
    default_target: True
    input:
        wiring.everything(),
