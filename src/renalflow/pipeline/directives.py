"""What the rules are written with."""

import sys
from collections.abc import Callable, Iterable
from typing import Any

import oslex

from renalflow.audit.code import script_of
from renalflow.audit.stamps import RECEIPT
from renalflow.catalog.tables import STEPS, readable_by, tables_of
from renalflow.pipeline import ask, shards, shares
from renalflow.pipeline.steps import READ_INPUT
from renalflow.pipeline.wiring import Wiring, folder

Files = Callable[[Any], list[str]]
"""Gives a job's input files from its wildcards."""

_TASKS = {READ_INPUT: "read_{table}", shards.RULE: shards.shard_name("{step}", "{shard}")}
"""The rules that serve several tasks, with the pattern of their names."""

_DECLARED = {step.name: step for step in STEPS}


def _quoted(*words: object) -> str:
    """For this system's shell, and then for Snakemake, which fills in what stands in braces."""
    return oslex.join(list(map(str, words))).replace("{", "{{").replace("}", "}}")


REFUSE = _quoted(sys.executable, "-P", "-m", "renalflow", "run", "--dry-run") + " {wildcards.study:q}"
"""The command that says why a study cannot be planned."""


def run_script(name: str) -> str:
    """The command that runs scripts/<name>.py, in the task whose folder holds the rule's log."""
    python = ("-I", "-S", ask.__file__) if sys.platform == "linux" else ("-P", "-m", "renalflow.pipeline.task")
    command = _quoted(sys.executable, *python, script_of(name).parent)
    return f"{command}/{name}.py {{log:q}} {{threads}} {{resources.mem_mb}}"


class Directives:
    """Those of one rule. Tables or settings that differ from the step's declaration are refused, so rules are true."""

    def __init__(self, wiring: Wiring, rule: str) -> None:
        self._wiring, self._rule, self._task = wiring, rule, _TASKS.get(rule, rule)

    def _check(self, directive: str, listed: Iterable[str], declared: Iterable[str]) -> None:
        if set(listed) != set(declared):
            names = ", ".join(f'"{name}"' for name in sorted(declared))
            raise ValueError(f"by its declaration in catalog/, rule {self._rule} must have step.{directive}({names})")

    def _for_job(self, answer: Callable[[str, str], Any]) -> Callable[[Any], Any]:
        return lambda wildcards: answer(wildcards.study, self._task.format_map(dict(wildcards.items())))

    def reads(self, *tables: str) -> Files:
        """Those of these tables that the study has."""
        self._check("reads", tables, readable_by(self._rule))
        return self.follows_its_plan()

    def follows(self, task: str) -> Files:
        """All that an earlier task wrote."""
        files = self.follows_its_plan()

        def checked(wildcards: Any) -> list[str]:
            if list(self._wiring.stamp(wildcards.study, self._rule).after) != [task]:
                raise ValueError(f"rule {self._rule} is not planned to follow {task}")
            return files(wildcards)

        return checked

    def follows_its_plan(self) -> Files:
        """For a rule whose tables depend on the study."""
        return self._for_job(self._wiring.tables)

    def settings(self, *keys: str) -> Files:
        """Makes the job due when these sections or keys, its code or its raw files change."""
        if self._rule in _DECLARED:
            self._check("settings", keys, _DECLARED[self._rule].settings)
        return self._for_job(self._wiring.due)

    def writes(self, *tables: str) -> list[str]:
        """The task's receipt, and a Parquet file for each table."""
        if self._rule in _DECLARED:
            self._check("writes", tables, tables_of(self._rule))
        return [self.file(name) for name in (RECEIPT, *(f"{table}.parquet" for table in tables))]

    def file(self, name: str) -> str:
        """In the task's own folder."""
        return f"{folder('{study}', self._task)}/{name}"

    def threads(self) -> Callable[[Any], int]:
        wiring = self._wiring
        return self._for_job(lambda study, task: shares.threads(wiring.stamp(study, task), wiring.is_large(study)))

    def memory(self) -> Callable[[Any], int]:
        return self._for_job(lambda study, task: shares.memory_mb(self._wiring.stamp(study, task)))
