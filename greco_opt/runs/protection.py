"""Refusals that keep a run's files, and the user's own, from being replaced."""

from fnmatch import fnmatch
from pathlib import Path

from greco_opt.base.errors import InputError
from greco_opt.runs import names
from greco_opt.runs.folder import read_summary
from greco_opt.spec.beams import beam_names, feeds_of
from greco_opt.spec.bundle import INPUTS, SPEC_NAME
from greco_opt.spec.loader import load_spec, named_files
from greco_opt.spec.model import Spec
from greco_opt.study.folder import MANIFEST_FILE, holds_study
from greco_opt.study.storage.record import RECORD_FILE

_RUN_FILES = (
    names.SUMMARY,
    names.SURFACE,
    names.TOLERANCE,
    MANIFEST_FILE,
    RECORD_FILE,
    *names.DERIVED,
    *names.VECTOR_FILES,
)


def refuse_file(out: Path) -> None:
    """Raise `InputError` if the folder `out` cannot be made, since it or a parent is a file."""
    if blocker := next((path for path in (out, *out.parents) if path.is_file()), None):
        raise InputError(f"{blocker} is a file. Give --out a folder.")


def refuse_taken(folder: Path, spec: Spec) -> None:
    """Raise `InputError` unless an analysis of `spec` may be written to `folder`.

    Only an earlier analysis is replaced.
    """
    refuse_file(folder)
    if holds_study(folder):
        raise InputError(
            f"{folder} holds a study, whose results would be replaced. Choose another --out, "
            "or use `greco-opt report` on it."
        )
    if read_summary(folder) is None and not (
        (folder / SPEC_NAME).is_file() and (folder / names.DESIGN).is_file()
    ):
        beams = (path.name for pattern in _beam_globs(spec) for path in folder.glob(pattern))
        own = (names.SUMMARY, names.SURFACE, names.DESIGN, names.TOLERANCE, *names.DERIVED, *beams)
        for name in (*own, *names.VECTOR_FILES, *_mirror_files(len(spec.subreflector))):
            if (folder / name).exists():
                raise InputError(
                    f"{folder / name} is a file of your own, and would be replaced. Use another --out."
                )


def refuse_run_file(path: Path) -> None:
    """Raise `InputError` if an export to `path` would replace a file of any run's folder."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    target = path.parent.resolve() / path.name
    written = [target, target.with_suffix(".rim")] if target.suffix.lower() == ".sfc" else [target]
    for folder in target.parents[:2]:
        if not (
            holds_study(folder) or ((folder / names.DESIGN).is_file() and (folder / SPEC_NAME).is_file())
        ):
            continue
        first = target.relative_to(folder).parts[0].lower()
        specs = [load_spec(folder / name) for name in (SPEC_NAME, names.DESIGN) if (folder / name).is_file()]
        inputs = {file for spec in specs for _, file in named_files(spec)}
        mirrors = _mirror_files(len(specs[0].subreflector) if specs else 0)
        is_own = first in (*_RUN_FILES, *mirrors, INPUTS, names.WARM_START) or any(
            fnmatch(first, pattern.lower()) for spec in specs for pattern in _beam_globs(spec)
        )
        if is_own or inputs.intersection(written):
            raise InputError(f"{path} is one of a run's own files, and is not replaced. Choose another name.")


def _beam_globs(spec: Spec) -> list[str]:
    pairs = zip(names.of_beams(beam_names(spec)), feeds_of(spec), strict=True)
    return [pattern for files, feed in pairs for pattern in files.globs(feed.kind == "array")]


def _mirror_files(count: int) -> list[str]:
    return [
        *names.of_subreflectors(count, ".json"),
        *names.of_subreflectors(count, ".png"),
        *names.of_profiles(count),
    ]
