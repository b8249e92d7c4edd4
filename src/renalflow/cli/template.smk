from renalflow.project import SNAKEFILE


include: SNAKEFILE


rule studies:
    """Every study in config/, as `renalflow run` builds them."""
    input:
        rules.all.input,


# Your own rules go here. They can take results/<study>/results.duckdb, or a published file, as input.
