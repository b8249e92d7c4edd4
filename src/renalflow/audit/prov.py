"""A database's lineage as PROV-JSON (W3C Member Submission, 24 April 2013).

Files, settings, tables and columns are entities, tasks are activities, and software is an agent. Identifiers are in a
namespace of the build's own, so the documents of several builds can be merged. A build records no times.
"""

from collections import defaultdict
from typing import Any
from urllib.parse import quote

from renalflow.audit.record import BuildRecord
from renalflow.hashes import hash_value


def _id(kind: str, *names: str) -> str:
    """A qualified name that PROV-N also allows, whatever a user's file or column is called."""
    local = "/".join([kind, *(quote(name, safe="/") for name in names)]).replace("~", "%7E")
    return "build:" + (local[:-1] + "%2E" if local.endswith(".") else local)


class _Document:
    def __init__(self) -> None:
        self.records: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
        self._related: set[tuple[str, ...]] = set()

    def declare(self, group: str, name: str, type: str, label: str, **attributes: str) -> str:
        self.records[group].setdefault(name, {}).update(
            {"prov:type": {"$": type, "type": "xsd:QName"}, "prov:label": label},
            **{f"renalflow:{key}": value for key, value in attributes.items()},
        )
        return name

    def relate(self, relation: str, **ends: str) -> None:
        if (relation, *ends.values()) not in self._related:
            self._related.add((relation, *ends.values()))
            self.records[relation][f"_:r{len(self._related)}"] = {f"prov:{role}": end for role, end in ends.items()}

    def table(self, name: str, **attributes: str) -> str:
        return self.declare("entity", _id("table", name), "prov:Collection", name, **attributes)

    def column(self, table: str, name: str) -> str:
        column = self.declare("entity", _id("column", table, name), "renalflow:Column", f"{table}.{name}")
        self.relate("hadMember", collection=self.table(table), entity=column)
        return column


def _add_tasks(document: _Document, record: BuildRecord) -> None:
    for package, version in record.rows("versions"):
        document.declare("agent", _id("software", package), "prov:SoftwareAgent", package, version=version)
    for task, step, digest in record.rows("steps"):
        activity = document.declare("activity", _id("task", task), "renalflow:Task", task, step=step, digest=digest)
        for agent in document.records["agent"]:
            document.relate("wasAssociatedWith", activity=activity, agent=agent)
    for task, earlier in record.rows("step_edges"):
        document.relate("wasInformedBy", informed=_id("task", task), informant=_id("task", earlier))
    for task, kind, path, digest in record.rows("files"):
        file = document.declare("entity", _id(kind, path), f"renalflow:{kind.title()}File", path, sha256=digest)
        document.relate("used", activity=_id("task", task), entity=file)
    for key, value, origin in record.rows("settings"):
        setting = document.declare("entity", _id("setting", key), "renalflow:Setting", key, origin=origin)
        document.records["entity"][setting]["prov:value"] = value
        for task in sorted(record.readers(key)):
            document.relate("used", activity=_id("task", task), entity=setting)


def _add_tables(document: _Document, record: BuildRecord) -> None:
    writers: dict[str, str] = {}
    for task, access, table in record.rows("step_tables"):
        relation = "wasGeneratedBy" if access == "writes" else "used"
        document.relate(relation, activity=_id("task", task), entity=document.table(table))
        writers |= {table: task} if access == "writes" else {}
    for table, _, digest in (row for row in record.rows("table_hashes") if row[0] in writers):
        document.table(table, sha256=digest)
    for table, path, column, _ in record.rows("headers"):
        for file in (file for file in record.files("raw") if path == file or path.startswith(f"{file}[")):
            made = document.column(f"inputs.{table}", column)
            document.relate("wasDerivedFrom", generatedEntity=made, usedEntity=_id("raw", file))
    for table, column, _, parent_table, parent in record.rows("column_edges"):
        made = document.column(table, column)
        source = document.column(parent_table, parent) if parent_table else _id("setting", parent)
        # Within a task, columns can draw on each other's rows both ways, and PROV allows no cycle of derivations.
        if writers.get(parent_table) != writers.get(table):
            document.relate("wasDerivedFrom", generatedEntity=made, usedEntity=source)
        elif made != source:
            document.relate("wasInfluencedBy", influencee=made, influencer=source)


def prov_document(record: BuildRecord) -> dict[str, Any]:
    document = _Document()
    _add_tasks(document, record)
    _add_tables(document, record)
    build = hash_value(sorted(record.rows("steps")))
    return {"prefix": {"renalflow": "urn:renalflow:terms:", "build": f"urn:renalflow:{build}:"}, **document.records}
