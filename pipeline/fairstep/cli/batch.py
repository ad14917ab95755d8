"""The commands `run` and `plot`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from fairstep.core.console import tell, write
from fairstep.core.errors import InputError


class Drawing(StrEnum):
    svg = "svg"
    pdf = "pdf"


def run(
    config: Annotated[str, Argument(metavar="CONFIG", help="A YAML file of jobs.")],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where results go.", show_default="results/CONFIG's name"),
    ] = None,
    jobs: Annotated[
        int | None,
        Option("--jobs", "-j", min=1, metavar="N", help="Jobs at once; 1 without --scheduler."),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="tcp://HOST:PORT", help="Run the jobs on this Dask scheduler.")
    ] = None,
    timeout: Annotated[str | None, Option(metavar="SECONDS", help="Limit for each job.")] = None,
    memory: Annotated[str | None, Option(metavar="SIZE", help="Limit for each job: 4G.")] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Override a key: solve.prune=false. Repeatable."),
    ] = None,
    retry: Annotated[
        bool, Option("--retry", help="Also run again the jobs that reached no verdict.")
    ] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check the config and list its jobs.")
    ] = False,
) -> None:
    """Run a batch of jobs. The same command resumes one that was stopped."""
    from fairstep.batch.plan import plan
    from fairstep.batch.runner import run_batch
    from fairstep.core.console import printable

    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler is empty", remedy="give it as tcp://HOST:PORT")
    limits = {"limits.timeout": timeout, "limits.memory": memory}
    flags = _pairs(settings or []) | {k: v for k, v in limits.items() if v is not None}
    try:
        planned = plan(config, flags, lambda _, model: _status(f"checking {printable(model)}"))
    finally:
        _status("")
    if dry_run:
        write("\n".join(printable(job.name) for job in planned))
        return
    folder = out or Path("results", Path(config).stem)
    outcome = run_batch(planned, folder, parallel=jobs, scheduler=scheduler, retry=retry)
    for message in outcome.disagreements:
        tell(f"error: {message}")
    counts = ", ".join(f"{count} {status}" for status, count in outcome.statuses.most_common())
    ran = f"ran {outcome.ran} of {len(planned)} jobs"
    write(f"{ran}; results: {counts}; see {folder / 'results.csv'}")
    raise Exit(outcome.exit_status)


def plot(
    folder: Annotated[Path, Argument(metavar="DIR", help="The --out directory of a run.")],
    format: Annotated[Drawing, Option(help="Of the files in DIR/plots.")] = Drawing.svg,
) -> None:
    """Write DIR/index.html, a page with a batch's table and plots."""
    from fairstep.batch.page import write_page

    write(str(write_page(folder, format.value)))


def _status(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r\x1b[K{text[:79]}", end="", file=sys.stderr, flush=True)


def _pairs(settings: list[str]) -> dict[str, object]:
    pairs: dict[str, object] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or key in pairs:
            cause = f"sets '{key}' twice" if equals else f"'{setting}' is not of the form KEY=VALUE"
            raise InputError(f"--set {cause}")
        pairs[key] = value
    return pairs
