"""renalflow lineage"""

import json
from pathlib import Path

from renalflow.audit.lineage import LAYOUT
from renalflow.audit.prov import prov_document
from renalflow.audit.record import BuildRecord
from renalflow.cli.console import print_table, say
from renalflow.cli.databases import find_database
from renalflow.results import Results


def print_lineage(project: Path, study: str, prov: bool) -> None:
    with Results(find_database(project, study)) as results:
        record = BuildRecord(results)
        if prov:
            print(json.dumps(prov_document(record), indent=1))
            return
        rows = [(f"lineage.{name}", len(record.rows(name)), about) for name, (about, _) in LAYOUT.items()]
    print_table(("table", "rows", "holds"), rows)
    say("\nRead them with SQL or renalflow show, or export them with --prov.", "dim")
