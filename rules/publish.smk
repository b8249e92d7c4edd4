rule control_disclosure:
    """A copy of the database with its small cells hidden."""
    input:
        wiring.inputs("control_disclosure"),
    output:
        wiring.outputs("control_disclosure"),
    threads: wiring.threads("control_disclosure")
    resources:
        mem_mb=wiring.memory("control_disclosure"),
    shell:
        wiring.script("control_disclosure")


rule write_report:
    """report.html and its charts."""
    input:
        wiring.inputs("write_report"),
    output:
        wiring.outputs("write_report"),
    threads: wiring.threads("write_report")
    resources:
        mem_mb=wiring.memory("write_report"),
    shell:
        wiring.script("write_report")


rule write_workbook:
    """tables.xlsx."""
    input:
        wiring.inputs("write_workbook"),
    output:
        wiring.outputs("write_workbook"),
    threads: wiring.threads("write_workbook")
    resources:
        mem_mb=wiring.memory("write_workbook"),
    shell:
        wiring.script("write_workbook")


rule write_csv:
    """One CSV file for each result table."""
    input:
        wiring.inputs("write_csv"),
    output:
        wiring.outputs("write_csv"),
    threads: wiring.threads("write_csv")
    resources:
        mem_mb=wiring.memory("write_csv"),
    shell:
        wiring.script("write_csv")
