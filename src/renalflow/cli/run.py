"""renalflow run"""

import os
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from renalflow.audit.stamps import RECEIPT
from renalflow.cli.console import complain, say, terminal
from renalflow.cli.headlines import print_summary
from renalflow.pipeline.launch import snakemake
from renalflow.pipeline.lock import lock_study
from renalflow.pipeline.plan import CRASH, PROBLEM, Plan, Task
from renalflow.problems import InputError, counted
from renalflow.project import StudyPaths, find_studies
from renalflow.results import Results

_LOG_LINES_SHOWN = 25


def _near(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _describe(plan: Plan, force: bool) -> None:
    tasks = list(plan.tasks.values()) if force else plan.stale
    say(
        f"{plan.paths.name}: "
        + (f"{counted(len(tasks), 'step')} would run" if tasks else "up to date; nothing would run"),
        "bold",
    )
    for task in tasks:
        say(f"  {task.name}: {'; '.join(task.reasons) or '--force'}")


def _follow(process: "subprocess.Popen[bytes]", waiting: list[tuple[str, Task]], quiet: bool) -> None:
    """Show each task as its receipt appears."""
    console, total = terminal(), len(waiting)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, disable=quiet or not console.is_terminal) as progress:
        bar, running = progress.add_task("", total=total), True
        while running:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.1)
                running = False
            for study, task in [(study, task) for study, task in waiting if (task.folder / RECEIPT).exists()]:
                waiting.remove((study, task))
                progress.advance(bar)
                console.print(
                    f"[{total - len(waiting):>{len(str(total))}}/{total}] {study}: {task.name.replace('_', ' ')}"
                )


def _report_failure(plan: Plan, log: Path) -> int:
    """Say why a study was not built, and return the exit status."""
    problems, crashes = (
        dict.fromkeys(
            file.read_text(encoding="utf-8") for task in plan.tasks.values() if (file := task.folder / name).is_file()
        )
        for name in (PROBLEM, CRASH)
    )
    kept = " Its earlier results are kept." if plan.paths.database.exists() else ""
    complain(f"\n{plan.paths.name} was not built.{kept}")
    for message in (*problems, *crashes):
        complain(message)
    if not problems and not crashes and log.is_file():
        complain(
            "\n".join(
                [
                    f"The end of {_near(log)}:",
                    *log.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:],
                ]
            )
        )
    return 2 if problems and not crashes else 1


def _report_success(paths: StudyPaths, built: bool) -> None:
    with Results(paths) as results:
        print_summary(results)
    say(f"\n{'Results' if built else 'Up to date. Results'}: {_near(paths.database)}")


def run_studies(
    project: Path, names: list[str] | None, cores: int, force: bool, dry_run: bool, arguments: list[str]
) -> int:
    """Build the studies and return the exit status. One study's fault does not stop the others."""
    plans, locks, refusals = [], [], []
    with ExitStack() as held:
        for paths in find_studies(project, names):
            try:
                if not dry_run:
                    locks.append(held.enter_context(lock_study(paths)))
                plans.append(Plan(paths))
            except InputError as error:
                refusals.append(str(error))
        status = _describe_all(plans, force) if dry_run else _build(plans, locks, cores, force, arguments)
    for message in refusals:
        complain(("\n" if plans else "") + message)
    return status or (2 if refusals else 0)


def _describe_all(plans: list[Plan], force: bool) -> int:
    for plan in plans:
        _describe(plan, force)
    return 0


def _build(plans: list[Plan], locks: list[IO[str]], cores: int, force: bool, arguments: list[str]) -> int:
    for plan in plans:
        plan.prepare(force)
    waiting = [(plan.paths.name, task) for plan in plans for task in plan.tasks.values() if task.reasons or force]
    active = [plan.paths for plan in plans if plan.stale or force or arguments]
    log, failed = (active[0].intermediate / "snakemake.log" if active else Path(os.devnull)), False
    if active:
        # With Snakemake's own arguments, such as --dag, its output is what was asked for.
        with (
            log.open("w") as file,
            snakemake(
                active[0].project,
                [paths.name for paths in active],
                cores,
                arguments,
                None if arguments else file,
                locks,
            ) as process,
        ):
            _follow(process, waiting, quiet=bool(arguments))
        failed = process.returncode != 0
    unbuilt = [plan for plan in plans if plan.paths.name in {study for study, _ in waiting}]
    if arguments and not failed and (unbuilt or not any(plan.stale or force for plan in plans)):
        return 0
    if failed and not unbuilt:
        complain("Snakemake failed. " + ("Its message is above." if arguments else f"Its log is {_near(log)}."))
        return 1
    for plan in (plan for plan in plans if plan not in unbuilt):
        _report_success(plan.paths, plan.paths in active)
    return min((_report_failure(plan, log) for plan in unbuilt), default=0)
