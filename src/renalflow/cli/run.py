"""renalflow run"""

import subprocess
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from pathlib import Path
from typing import IO

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from renalflow.audit.stamps import CRASH, PROBLEM, RECEIPT, load_receipt
from renalflow.cli.console import complain, say, terminal, warn
from renalflow.cli.summary import print_screen
from renalflow.pipeline.disk import DISK_FULL, explained, is_full, tells_of_full_disk
from renalflow.pipeline.launch import snakemake
from renalflow.pipeline.lock import lock_study
from renalflow.pipeline.plan import Plan, Task
from renalflow.pipeline.slurm import Slurm
from renalflow.pipeline.steps import PUBLISHING
from renalflow.problems import InputError, number_of
from renalflow.project import StudyPaths, find_studies
from renalflow.results import Results

_LOG_LINES_SHOWN = 25


def _near(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _describe(plan: Plan, force: bool) -> None:
    tasks = list(plan.tasks.values()) if force else plan.stale
    say(
        f"{plan.paths.name}: "
        + (f"{number_of(len(tasks), 'step')} would run" if tasks else "up to date; nothing would run"),
        "bold",
    )
    for task in tasks:
        say(f"  {task.name}: {'; '.join(task.reasons) or '--force asks for it'}")
    for folder in plan.dropped:
        say(f"  {folder.name} is no longer in the study; its results would be removed")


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
                place, receipt = f"{total - len(waiting):>{len(str(total))}}/{total}", load_receipt(task.folder)
                remark = " (not run: its inputs are unchanged)" if receipt and receipt.reused else ""
                console.print(f"[{place}] {study}: {task.name.replace('_', ' ')}{remark}")


def _report_failure(plan: Plan, log: Path | None) -> int:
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
    if not problems and not crashes:
        complain(_last_words(log, plan.paths))
    return 2 if problems and not crashes else 1


def _last_words(log: Path | None, paths: StudyPaths) -> str:
    """Why Snakemake failed, where no step has said so."""
    text = log.read_text(encoding="utf-8", errors="replace") if log and log.is_file() else ""
    if tells_of_full_disk(text) or is_full(paths.intermediate):
        return DISK_FULL
    if log is None:
        return "Snakemake failed. Its message is above."
    ending = text.splitlines()[-_LOG_LINES_SHOWN:]
    return "\n".join(
        [f"Snakemake failed, or it or a job was killed. Run again to go on. The end of {_near(log)}:", *ending]
    )


def _report_success(paths: StudyPaths, built: bool) -> None:
    try:
        with Results(paths) as results:
            print_screen(results)
    except InputError as error:  # another program may hold the database open for writing
        warn(str(error))
    if receipt := load_receipt(paths.intermediate / PUBLISHING["report"][0]):
        for text in receipt.warnings:
            warn(text)
    say(f"\n{'Results' if built else 'Up to date. Results'}: {_near(paths.database)}")
    if published := sorted(path.name + ("/" if path.is_dir() else "") for path in paths.publish.glob("[!.]*")):
        say(f"Published in {_near(paths.publish)}: {', '.join(published)}")


def run_studies(
    project: Path,
    names: list[str] | None,
    cores: int,
    force: bool,
    dry_run: bool,
    arguments: list[str],
    cluster: Slurm | None = None,
) -> int:
    """Build the studies and return the exit status. One study's fault does not stop the others."""
    if cluster and not dry_run:
        cluster.check()
    plans, locks, refusals = [], [], []
    with ExitStack() as held:
        for paths in find_studies(project, names):
            try:
                if dry_run:
                    plan = Plan(paths)
                    _describe(plan, force)
                else:
                    locks.append(held.enter_context(lock_study(paths)))
                    plan = Plan(paths)
                    held.callback(plan.reinstate)
                    plan.key.save(project)  # Snakemake plans again, and must find the same
                    if not arguments:  # they may ask for a dry run, so the Snakefile prepares when it starts
                        plan.prepare(force)
                plans.append(plan)
            except InputError as error:
                refusals.append((str(error), 2))
            except OSError as error:
                refusals.append((f"{paths.name} was not built. {explained(error)}", 1))
        # Each study's figures are shown before the next is started, so unless they are named the shortest go first.
        in_turn = [[plan] for plan in (plans if names else sorted(plans, key=lambda plan: len(plan.tasks)))]
        batches = [] if dry_run else [plans] if arguments or cluster else in_turn
        statuses = [status for batch in batches for status in _build(batch, locks, cores, force, arguments, cluster)]
    for message, status in refusals:
        complain(("\n" if plans else "") + message)
        statuses.append(status)
    return min(statuses, default=0)


def _build(
    plans: list[Plan], locks: list[IO[str]], cores: int, force: bool, arguments: list[str], cluster: Slurm | None
) -> list[int]:
    """Run Snakemake and report on each study. Returns the exit status of each failure."""
    waiting = [(plan.paths.name, task) for plan in plans for task in plan.tasks.values() if task.reasons or force]
    active = [plan.paths for plan in plans if plan.stale or force or arguments]
    # With Snakemake's own arguments, such as --dag, its output is what was asked for.
    log = active[0].intermediate / "snakemake.log" if active and not arguments else None
    had_work, failed = bool(waiting), False
    if arguments:
        waiting, arguments = [], [*arguments, *(["--forceall"] if force else [])]
    if active:
        # On a cluster, --cores would cap the threads of every job at those of the login node.
        limit = ["--local-cores" if cluster else "--cores", str(cores)]
        names = [paths.name for paths in active]
        submitting: AbstractContextManager[list[str]] = cluster.submitting(active) if cluster else nullcontext([])
        with (
            submitting as where,
            log.open("w") if log else nullcontext() as file,
            snakemake(active[0].project, names, [*where, *limit, *arguments], file, locks, not arguments) as process,
        ):
            _follow(process, waiting, quiet=bool(arguments))
        failed = process.returncode != 0
    unbuilt = [plan for plan in plans if not all(map(plan.is_built, plan.tasks.values() if force else plan.stale))]
    if arguments and not failed and (unbuilt or not had_work):
        return []
    if failed and not unbuilt:
        complain(_last_words(log, active[0]))
        return [1]
    for plan in (plan for plan in plans if plan not in unbuilt):
        _report_success(plan.paths, plan.paths in active)
    return [_report_failure(plan, log) for plan in unbuilt]
