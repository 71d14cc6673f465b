"""`optimize`, `resume`, `status` and `worker`."""

import dataclasses
import json
import shlex
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from greco_opt.base.errors import GrecoError, InputError
from greco_opt.cli.analysis import Folder, Out, SpecFile, Strict, run_folder
from greco_opt.report.text import printable

if TYPE_CHECKING:
    from greco_opt.api.result import Result

app = typer.Typer()

_STATUS_FORMAT = 1

Timeout = Annotated[float | None, Option(metavar="S", help="Stop after this many seconds, ready to resume.")]
Workers = Annotated[int | None, Option(metavar="N", help="Processes that run trials side by side.")]
OtherStorage = Annotated[
    str | None, Option(metavar="URL", help="Replaces the URL that DIR remembers, which has no password.")
]


@app.command()
def optimize(
    spec: SpecFile,
    out: Out = None,
    method: Annotated[
        str | None, Option(metavar="M", help="hybrid, scipy or optuna. Default: the spec's.")
    ] = None,
    trials: Annotated[int | None, Option(metavar="N", help="Trials in all. Default: the spec's.")] = None,
    timeout: Timeout = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="Fixes every random choice. Default: the spec's.")
    ] = None,
    workers: Workers = None,
    storage: Annotated[
        str | None,
        Option(
            metavar="URL", help="postgresql://USER@HOST/DATABASE, or an SQLite URL. Default: study.db in DIR."
        ),
    ] = None,
    study: Annotated[
        str | None,
        Option(
            metavar="NAME", help="Its name in the storage. Default: DIR's, with a suffix if that is taken."
        ),
    ] = None,
    warm_start: Annotated[
        Path | None,
        Option("--from", metavar="DIR_OR_SURFACE", help="Start from an earlier run, or from a surface file."),
    ] = None,
    warm_start_unit: Annotated[
        str | None,
        Option("--from-unit", metavar="UNIT", help="Length unit of a --from file that states none."),
    ] = None,
    strict: Strict = False,
) -> None:
    """Shape the reflector to the spec's masks.

    The search is a study, which is saved in the run's folder as it goes. A folder that holds one already is
    refused: use `resume` there. A hybrid study of up to ten trials gets a worker for each core, up to four,
    and any other study gets one.
    """
    from greco_opt.api import optimize as api

    folder = run_folder(spec, out)
    changes: dict[str, Any] = {"method": method, "trials": trials, "seed": seed}
    where: dict[str, Any] = {"workers": workers, "storage": storage, "study": study}
    start: dict[str, Any] = {"warm_start": warm_start, "warm_start_unit": warm_start_unit}
    _run_study(
        folder, strict, partial(api.optimize, spec, folder, timeout=timeout, **changes, **where, **start)
    )


@app.command()
def resume(
    folder: Folder,
    trials: Annotated[int | None, Option(metavar="N", help="Raise the study's total to N.")] = None,
    timeout: Timeout = None,
    workers: Workers = None,
    storage: OtherStorage = None,
    strict: Strict = False,
) -> None:
    """Finish an interrupted study, or add trials to one.

    A finished study has its outputs written again. A study that is running is refused: join it with `worker`.
    There is one worker by default.
    """
    from greco_opt.api import optimize as api

    options: dict[str, Any] = {"trials": trials, "timeout": timeout, "workers": workers, "storage": storage}
    _run_study(folder, strict, partial(api.resume, folder, **options))


@app.command()
def status(
    folder: Folder,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    storage: OtherStorage = None,
) -> None:
    """Show a study's progress and best margin, also while it runs."""
    from greco_opt.api import optimize as api
    from greco_opt.cli.console import print_facts, say
    from greco_opt.study.folder import resume_command

    now = api.status(folder, storage=storage)
    if as_json:
        print(json.dumps({"format": _STATUS_FORMAT, **dataclasses.asdict(now)}, indent=2))
        return
    margin = now.best_margin_db
    best = "none yet" if margin is None else f"{margin:+.2f} dB, in trial {now.best_trial}"
    print_facts(
        [
            ("Study", now.study),
            ("State", now.state),
            ("Method", now.method),
            ("Trials finished", f"{now.trials} of {now.trials_total or '?'}"),
            ("Workers", str(now.workers)),
            ("Best margin", best),
            ("Evaluations", str(now.evaluations)),
            ("Search time", f"{now.seconds:.1f} s"),
        ]
    )
    if now.state == "stopped":
        say(f"Continue with: {resume_command(folder)}")


@app.command()
def worker(
    storage: Annotated[
        str, Option(metavar="URL", help="The study's storage. The password may be in PGPASSWORD.")
    ],
    study: Annotated[
        str, Option(metavar="NAME", help="The study's name, as `optimize` and `status` print it.")
    ],
    timeout: Timeout = None,
) -> None:
    """Join a study from another process or machine.

    It needs no folder, since the storage holds the spec and its files. It stays until the whole study is
    finished, so that it can take over from a worker that dies.
    """
    from greco_opt.api.optimize import work
    from greco_opt.cli.progress_bar import ProgressBar
    from greco_opt.study.storage.address import parse_address

    again = shlex.join(["greco-opt", "worker", "--storage", parse_address(storage).url, "--study", study])
    try:
        with ProgressBar() as bar:
            last = work(storage, study, timeout=timeout, progress=bar)
            bar(last)
    except KeyboardInterrupt:
        _print_to_stderr(f"Interrupted. Join again with: {again}")
        raise typer.Exit(130) from None
    if last.trials != last.trials_total:
        _print_to_stderr(f"Time is up. Join again with: {again}")


def _run_study(folder: Path, strict: bool, run: Callable[..., "Result"]) -> None:
    """Call `run` with a progress bar. Print its result, or how to continue if it is stopped."""
    from greco_opt.cli.progress_bar import ProgressBar
    from greco_opt.study.folder import holds_study, resume_command

    advice = f"Continue with: {resume_command(folder)}"
    try:
        with ProgressBar() as bar:
            result = run(progress=bar)
    except KeyboardInterrupt:
        has_begun = holds_study(folder)
        _print_to_stderr(f"Interrupted. {advice}" if has_begun else "Interrupted before the study began.")
        raise typer.Exit(130) from None
    except GrecoError as error:
        if isinstance(error, InputError) or not holds_study(folder):
            raise
        raise GrecoError(f"{error}\n{advice}") from error
    # Only now, since it loads the numerical layers, and the other workers would start that much later.
    from greco_opt.cli.summaries import print_result

    print_result(result)
    if not result.summary["finished"]:
        _print_to_stderr(f"Time is up: this is the best design so far. {advice}")
    if strict and result.worst_margin_db is not None and result.worst_margin_db < 0:
        raise typer.Exit(1)


def _print_to_stderr(line: str) -> None:
    print(printable(line), file=sys.stderr)
