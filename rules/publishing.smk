step = Directives(wiring, "build_database")


rule build_database:
    """Every table and setting of the study, to results/<study>/results.duckdb."""
    input:
        step.follows_its_plan(),
        step.settings(),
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
        run_script("build_database")


step = Directives(wiring, "control_disclosure")


rule control_disclosure:
    """A copy of the database with its small cells hidden."""
    input:
        step.follows("build_database"),
        step.settings("publish"),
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
        run_script("control_disclosure")


step = Directives(wiring, "write_report")


rule write_report:
    """report.html and charts/."""
    input:
        step.follows("control_disclosure"),
        step.settings(),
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
        run_script("write_report")


step = Directives(wiring, "write_workbook")


rule write_workbook:
    """tables.xlsx."""
    input:
        step.follows("control_disclosure"),
        step.settings(),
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
        run_script("write_workbook")


step = Directives(wiring, "write_csv")


rule write_csv:
    """csv/, with one file for each result table."""
    input:
        step.follows("control_disclosure"),
        step.settings(),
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
        run_script("write_csv")


step = Directives(wiring, "replace_published")


rule replace_published:
    """The files of the three rules above, to results/<study>/publish/: all of them or none."""
    input:
        step.follows_its_plan(),
        step.settings(),
    output:
        step.writes(),
    log:
        step.file("log.txt"),
    benchmark:
        step.file("benchmark.tsv")
    localrule: True
    threads: step.threads()
    resources:
        mem_mb=step.memory(),
    shell:
        run_script("replace_published")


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
        "exit 0"
