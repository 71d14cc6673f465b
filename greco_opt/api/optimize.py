"""Start, continue, watch and join a study.

The numerical layers and the database are imported late, after the run's folder is made and the signal
handlers are in place, so that an early kill or Ctrl-C finds something to resume.
"""

import importlib
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from greco_opt.base.errors import InputError
from greco_opt.base.threads import one_blas_thread
from greco_opt.runs.warm_start import warm_start_files, with_earlier_feeds
from greco_opt.spec.bundle import pack
from greco_opt.spec.fields import LengthUnit
from greco_opt.spec.loader import with_changes
from greco_opt.spec.model import Spec
from greco_opt.spec.sections.settings import MAX_TRIALS
from greco_opt.study.folder import MAX_NAME, new_manifest, new_run_folder
from greco_opt.study.pool import MAX_WORKERS, Helpers, default_workers, sharing_threads
from greco_opt.study.stop import Stop
from greco_opt.study.storage.address import Address, parse_address
from greco_opt.study.storage.locks import folder_lock
from greco_opt.study.storage.record import write_record
from greco_opt.study.storage.status import Status

if TYPE_CHECKING:
    from greco_opt.api.result import Result
    from greco_opt.study.run import Run

StrPath = str | os.PathLike[str]


def optimize(
    spec: Spec | StrPath,
    out: StrPath,
    *,
    method: str | None = None,
    trials: int | None = None,
    timeout: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    storage: str | None = None,
    study: str | None = None,
    warm_start: Any = None,
    warm_start_unit: LengthUnit | None = None,
    progress: Callable[[Status], None] | None = None,
) -> "Result":
    """Shape the reflector to the spec's masks, and write the design and its report.

    The search is a study of several trials. It is saved in `out` as it goes, so `resume` can finish it.

    Args:
        spec: A `Spec`, or the path of a spec file.
        out: The run's folder. It is made if need be, and must not hold a study already.
        method: "hybrid" (Optuna chooses starts, and gradients refine them), "scipy" (gradients alone) or
            "optuna" (no gradients). Default: the spec's `optimizer.method`.
        trials: How many in all. Default: the spec's `optimizer.trials`.
        timeout: Seconds after which the search stops, and the best design so far is written and returned.
        seed: Of every random choice. Default: the spec's `optimizer.seed`.
        workers: Processes that run trials side by side. Default: one a core, up to four, for a `hybrid`
            study of at most ten trials, whose design is the same with any number; otherwise one.
        storage: A PostgreSQL or SQLite URL for the study. Default: study.db in `out`.
        study: Its name in that storage. Default: the folder's name.
        warm_start: The surface to start from: an earlier run's folder, whose subreflectors and chosen
            feed come too, the path of a surface file, or a geomdl surface in metres.
        warm_start_unit: That file's length unit, if it states none: "m", "cm", "mm", "in" or "wavelength".
        progress: Called with a `Status` between steps.

    Returns:
        The best design's `Result`. A missed mask is no error: see its `worst_margin_db`.

    Raises:
        InputError: An argument, the spec or a file that it names is bad, `out` is taken, or every
            trial failed.
        GrecoError: The storage cannot be reached.
        KeyboardInterrupt: After Ctrl-C or SIGTERM, once the best design so far is written.

    Example:
        >>> result = greco_opt.optimize("conus.toml", "runs/conus")
        >>> result.worst_margin_db  # positive when every mask is met
        >>> result.export("conus.step")
    """
    folder, address = Path(out), _address(storage)
    if workers is not None:
        _check_count("workers", workers, MAX_WORKERS)
    if study is not None and not (0 < len(study) <= MAX_NAME and study.isprintable()):
        raise InputError(f"--study takes a name of 1 to {MAX_NAME} printable characters.")
    if warm_start_unit not in (None, *get_args(LengthUnit)):
        raise InputError(
            f"--from-unit is {warm_start_unit!r}. Give one of {', '.join(get_args(LengthUnit))}."
        )
    with Stop(timeout).listening() as stop, ExitStack() as held:
        settings = {"optimizer.method": method, "optimizer.trials": trials, "optimizer.seed": seed}
        spec = with_changes(spec, {key: value for key, value in settings.items() if value is not None})
        start = warm_start_files(warm_start)
        files = start | pack(with_earlier_feeds(spec, warm_start))
        manifest = new_manifest(
            folder,
            files,
            address,
            study=study,
            warm_start=next(iter(start), None),
            warm_start_unit=warm_start_unit,
        )
        workers = workers or default_workers(spec.optimizer.method, spec.optimizer.trials)
        with new_run_folder(folder, manifest, files, held):
            held.enter_context(sharing_threads(workers))
            helpers = held.enter_context(Helpers(int(workers) - 1))
            held.enter_context(one_blas_thread())
            from greco_opt.study.run import open_run

            run = held.enter_context(open_run(folder, manifest, address, stop))
        return _finish(run, helpers, stop, progress)


def resume(
    folder: StrPath,
    *,
    trials: int | None = None,
    timeout: float | None = None,
    workers: int | None = None,
    storage: str | None = None,
    progress: Callable[[Status], None] | None = None,
) -> "Result":
    """Finish a study that was stopped, or add trials to it, and write its outputs again.

    Args:
        folder: The `out` of an earlier `optimize`.
        trials: Raises the study's total to this number.
        timeout: Seconds after which the search stops again.
        workers: Processes that run trials side by side. Default: one.
        storage: Replaces the URL that the folder remembers, which has no password.
        progress: Called with a `Status` between steps.

    Returns:
        The best design's `Result`.

    Raises:
        InputError: An argument is bad, the folder holds no study or is in use, or every trial failed.
        GrecoError: The storage cannot be reached.
        KeyboardInterrupt: After Ctrl-C or SIGTERM, once the best design so far is written.
    """
    folder, address = Path(folder), _address(storage)
    if workers is not None:
        _check_count("workers", workers, MAX_WORKERS)
    if trials is not None:
        _check_count("trials", trials, MAX_TRIALS)
    with Stop(timeout).listening() as stop:
        from greco_opt.study.run import find_manifest, open_run

        manifest = find_manifest(folder, address)
        workers = workers or 1
        with (
            folder_lock(folder),
            sharing_threads(workers),
            Helpers(int(workers) - 1) as helpers,
            one_blas_thread(),
            open_run(folder, manifest, address, stop) as run,
        ):
            if trials is not None:
                run.store.raise_total(int(trials))
            return _finish(run, helpers, stop, progress)


def status(folder: StrPath, *, storage: str | None = None) -> Status:
    """Read a study's progress and best margin. It changes nothing, so it is safe during a run.

    Args:
        folder: The `out` of `optimize`.
        storage: Replaces the URL that the folder remembers, which has no password.

    Raises:
        InputError: The folder holds no study.
        GrecoError: The storage cannot be reached.
    """
    from greco_opt.study.run import read_status

    return read_status(Path(folder), _address(storage))


def work(
    storage: str,
    study: str,
    *,
    timeout: float | None = None,
    progress: Callable[[Status], None] | None = None,
) -> Status:
    """Join a study from another process or machine, and run its trials until none is left.

    No folder is read or written: the storage holds the spec and its files.

    Args:
        storage: The PostgreSQL or SQLite URL that `optimize` was given.
        study: The study's name there.
        timeout: Seconds after which this worker leaves.
        progress: Called with a `Status` between steps.

    Returns:
        The study's `Status` when this worker left.

    Raises:
        InputError: The URL is bad, or the storage has no such study.
        GrecoError: The storage cannot be reached.
        KeyboardInterrupt: After Ctrl-C or SIGTERM. Another worker can take up the trial.
    """
    address = parse_address(storage)
    with Stop(timeout).listening() as stop, one_blas_thread():
        from greco_opt.study.worker import join

        last = join(address, study, stop, progress)
        if stop.interrupted:
            raise KeyboardInterrupt
        return last


def _finish(run: "Run", helpers: Helpers, stop: Stop, progress: Callable[[Status], None] | None) -> "Result":
    design = run.work(helpers, progress, lambda: importlib.import_module("greco_opt.api.outputs").preload())
    from greco_opt.api.outputs import write_outputs
    from greco_opt.api.result import Result

    run.store.mark_reported(0)
    write_record(run.folder, design.record)
    with suppress(KeyboardInterrupt), stop.at_once():
        summary = write_outputs(
            run.folder, design.spec, design.surface, design.record, subreflectors=design.subreflectors
        )
        run.store.mark_reported(design.record.trials_finished if design.record.finished else 0)
        return Result(run.folder, summary)
    write_outputs(
        run.folder, design.spec, design.surface, design.record, subreflectors=design.subreflectors, quick=True
    )
    raise KeyboardInterrupt


def _address(storage: str | None) -> Address | None:
    return None if storage is None else parse_address(storage)


def _check_count(name: str, value: int, most: int) -> None:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not 1 <= value <= most:
        raise InputError(f"--{name} is {value!r}. Give a whole number from 1 to {most}.")
