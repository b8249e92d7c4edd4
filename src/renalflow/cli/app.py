"""The command line. Each command imports its work when called, so that the others start quickly."""

import os
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Literal

import typer

from renalflow.cli.console import complain
from renalflow.pipeline.disk import explained
from renalflow.problems import InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Folder = Annotated[
    Path | None,
    typer.Option("-C", "--directory", metavar="DIR", help="The project folder; by default this one."),
]
Studies = Annotated[list[str] | None, typer.Argument(metavar="[STUDY]...", help="By default every study in config/.")]
OneStudy = Annotated[str, typer.Argument(metavar="STUDY")]


def _project(context: typer.Context, folder: Path | None) -> Path:
    """-C may stand before the command or after it."""
    return Path(context.obj.get("folder") or ".", folder or ".").resolve()


def _print_version(asked: bool) -> None:
    if asked:
        print(f"renalflow {version('renalflow')}")
        raise typer.Exit


@app.callback()
def renalflow(
    context: typer.Context,
    folder: Folder = None,
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """From a kidney registry's tables to rates, lifetimes, survival, DALYs and cost-effectiveness."""
    context.ensure_object(dict)["folder"] = folder


@app.command()
def run(
    context: typer.Context,
    studies: Studies = None,
    folder: Folder = None,
    cores: Annotated[int | None, typer.Option("--cores", "-c", min=1, help="By default all.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Rerun steps that are up to date.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", "-n", help="Say what would run, and why.")] = False,
    profile: Annotated[Literal["slurm"] | None, typer.Option(help="Submit the jobs to a cluster.")] = None,
    partition: Annotated[str | None, typer.Option(metavar="NAME", help="The cluster's partition.")] = None,
    account: Annotated[str | None, typer.Option(metavar="NAME", help="The cluster's account to charge.")] = None,
    runtime: Annotated[int | None, typer.Option(min=1, metavar="MINUTES", help="Each cluster job's limit.")] = None,
) -> None:
    """Build the studies. Anything after -- goes to Snakemake."""
    from renalflow.cli.run import run_studies
    from renalflow.pipeline.slurm import Slurm

    if not profile and (partition or account or runtime):
        raise InputError("--partition, --account and --runtime go with --profile slurm.")
    cluster = Slurm(partition, account, runtime) if profile else None
    arguments = context.obj.get("snakemake", [])
    raise typer.Exit(
        run_studies(
            _project(context, folder), studies, cores or os.cpu_count() or 1, force, dry_run, arguments, cluster
        )
    )


@app.command()
def check(
    context: typer.Context,
    studies: Studies = None,
    folder: Folder = None,
    inputs_only: Annotated[bool, typer.Option("--inputs-only", help="Do not try the analyses.")] = False,
) -> None:
    """Say all that is wrong with a study and its files, and what was assumed. No result is changed."""
    from renalflow.cli.check import check_studies

    raise typer.Exit(check_studies(_project(context, folder), studies, not inputs_only))


@app.command()
def init(
    context: typer.Context,
    target: Annotated[Path, typer.Argument(metavar="DIR")],
    more: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help="Further files for --from.")] = None,
    example: Annotated[str | None, typer.Option(metavar="NAME", help="A bundled study to start from.")] = None,
    sources: Annotated[
        list[Path] | None, typer.Option("--from", metavar="FILE...", help="Files or folders to draft a study from.")
    ] = None,
    name: Annotated[str, typer.Option("--name", metavar="STUDY", help="The name of the drafted study.")] = "study",
    folder: Folder = None,
) -> None:
    """Start a project folder, from a commented template, a bundled study or your own files."""
    from renalflow.cli.init import start_project

    project = _project(context, folder)
    if sources and example:
        raise InputError("Give either --from or --example.")
    if sources:
        from renalflow.cli.draft import draft_project

        draft_project(project / target, [project / path for path in (*sources, *(more or ()))], name)
    elif more or name != "study":
        raise InputError("Files and --name go with --from, as in: renalflow init DIR --from a.csv b.xlsx")
    else:
        start_project(project / target, example)


@app.command()
def simulate(
    context: typer.Context,
    target: Annotated[Path, typer.Argument(metavar="DIR")],
    patients: Annotated[int, typer.Option(min=1, max=100_000_000, metavar="N", help="How many patients.")] = 50_000,
    seed: Annotated[int, typer.Option(min=0, metavar="S", help="The same seed gives the same files.")] = 1,
    layout: Annotated[
        Literal["plain", "usrds"], typer.Option(help="renalflow's own tables, or the USRDS Standard Analysis Files.")
    ] = "plain",
    format: Annotated[Literal["csv", "parquet"], typer.Option(help="The files' format.")] = "csv",
    folder: Folder = None,
    extended: Annotated[
        bool, typer.Option("--extended", help="Add a waiting list, the finer therapy and the days of reports.")
    ] = False,
) -> None:
    """Write a simulated registry as a project folder, ready to run."""
    from renalflow.cli.simulate import simulate_project

    simulate_project(_project(context, folder) / target, patients, seed, layout, format, extended)


@app.command()
def show(
    context: typer.Context,
    study: OneStudy,
    table: Annotated[str | None, typer.Argument(metavar="[TABLE]")] = None,
    keys: Annotated[
        list[str] | None, typer.Argument(metavar="[KEY=VALUE]...", help="The rows to keep; `all` is a total.")
    ] = None,
    folder: Folder = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the table as CSV, with every digit.")] = False,
) -> None:
    """Print a study's headline results, or one of its tables."""
    from renalflow.cli.show import show_study

    show_study(_project(context, folder), study, table, keys or [], as_csv)


@app.command()
def explain(
    context: typer.Context,
    study: OneStudy,
    address: Annotated[str | None, typer.Argument(metavar="[TABLE.COLUMN]")] = None,
    keys: Annotated[
        list[str] | None, typer.Argument(metavar="[KEY=VALUE]...", help="The row; a key left out means all.")
    ] = None,
    folder: Folder = None,
    depth: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Follow every row, to this many levels.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the tree as JSON.")] = False,
    sources: Annotated[
        bool, typer.Option("--sources", help="Print only its raw cells and settings, all of them, as CSV.")
    ] = False,
    patient: Annotated[
        str | None, typer.Option(metavar="ID", help="Show this patient's history and where they count, instead.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Go on past the first levels, to the raw cells.")] = False,
) -> None:
    """Show how one number was worked out from raw cells and settings; or one patient's history."""
    if patient is not None:
        from renalflow.cli.patient import explain_patient

        if address or depth or sources:
            raise InputError("--patient shows one patient, so it takes no TABLE.COLUMN, --depth or --sources.")
        explain_patient(_project(context, folder), study, patient, as_json)
        return
    if address is None:
        raise InputError(
            f"Name a number as TABLE.COLUMN, or give --patient ID. See the tables with: renalflow show {study}"
        )
    from renalflow.cli.explain import explain_cell

    form = "sources" if sources else "json" if as_json else "tree" if full or depth else "short"
    explain_cell(_project(context, folder), study, address, keys or [], depth, form)


AsCsv = Annotated[bool, typer.Option("--csv", help="Print every cell as CSV.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print every cell as JSON.")]


def _form(as_csv: bool, as_json: bool) -> str:
    if as_csv and as_json:
        raise InputError("Give either --csv or --json.")
    return "csv" if as_csv else "json" if as_json else "summary"


@app.command()
def impact(
    context: typer.Context,
    study: OneStudy,
    target: Annotated[str, typer.Argument(metavar="TARGET", help="A setting, or FILE[:LINE[-LINE]][:COLUMN].")],
    folder: Folder = None,
    as_csv: AsCsv = False,
    as_json: AsJson = False,
) -> None:
    """Say which results depend on a file, some of its lines, or a setting."""
    from renalflow.cli.impact import print_impact

    print_impact(_project(context, folder), study, target, _form(as_csv, as_json))


@app.command()
def diff(
    context: typer.Context,
    old: Annotated[str, typer.Argument(metavar="STUDY|OLD", help="A study, for its last two builds; or a database.")],
    new: Annotated[str | None, typer.Argument(metavar="[NEW]", help="The database or study to set against it.")] = None,
    folder: Folder = None,
    tolerance: Annotated[
        float, typer.Option(min=0, metavar="SHARE", help="Pass over moves up to this share; 0.01 is 1%.")
    ] = 1e-9,
    top: Annotated[int, typer.Option(min=0, metavar="N", help="How many numbers of each kind to print.")] = 10,
    trace: Annotated[
        int, typer.Option(min=1, metavar="N", help="Follow this many changed cells singly; more go in groups.")
    ] = 30,
    as_csv: AsCsv = False,
    as_json: AsJson = False,
    number: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TABLE.COLUMN] [key=value]...", help="One number, for how much each change gave."),
    ] = None,
) -> None:
    """Say which numbers moved between two builds, by how much, and why."""
    from renalflow.cli.diff import print_diff
    from renalflow.cli.diff_number import names_a_column, print_parts

    project, form = _project(context, folder), _form(as_csv, as_json)
    if new and names_a_column(project, new):
        number = [new, *(number or [])]
        new = None
    if number:
        print_parts(project, old, new, number[0], number[1:], trace, form)
    else:
        print_diff(project, old, new, tolerance, top, trace, form)


@app.command()
def verify(
    context: typer.Context,
    studies: Annotated[
        list[str] | None, typer.Argument(metavar="[STUDY]...", help="Studies or database files; by default all.")
    ] = None,
    folder: Folder = None,
) -> None:
    """Check inputs, settings, code and results against the recorded hashes."""
    from renalflow.cli.verify import verify_studies

    raise typer.Exit(verify_studies(_project(context, folder), studies))


@app.command()
def lineage(
    context: typer.Context,
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A study or a database file.")],
    folder: Folder = None,
    prov: Annotated[bool, typer.Option("--prov", help="Print all of it as W3C PROV-JSON.")] = False,
) -> None:
    """List the tables that say what a study's results were made from, or export them."""
    from renalflow.cli.lineage import print_lineage

    print_lineage(_project(context, folder), study, prov)


def main(arguments: list[str] | None = None) -> None:
    ours, passed_on = list(sys.argv[1:] if arguments is None else arguments), []
    if "--" in ours and "run" in ours:
        ours, passed_on = ours[: ours.index("--")], ours[ours.index("--") + 1 :]
    try:
        app(ours, "renalflow", obj={"snakemake": passed_on})
    except InputError as error:
        complain(str(error))
        raise SystemExit(2) from None
    except OSError as error:
        complain(explained(error))
        raise SystemExit(1) from None
