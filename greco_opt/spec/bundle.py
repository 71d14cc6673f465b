"""A spec together with copies of the files that it names, so that it loads anywhere."""

import itertools
from collections.abc import Callable
from pathlib import Path

from greco_opt.base.errors import InputError
from greco_opt.base.files import read_bytes, write_atomically
from greco_opt.base.sidecars import sidecar_names, sidecars
from greco_opt.spec.fields import map_paths
from greco_opt.spec.loader import HEADING, dump_spec, load_spec, stored_keys
from greco_opt.spec.model import Spec, with_feed_file

SPEC_NAME = "spec.toml"
INPUTS = "inputs"


def pack(spec: Spec) -> dict[str, bytes]:
    """File contents by relative path: `inputs/...`, then `spec.toml`, which refers to them."""
    files: dict[str, bytes] = {}
    relative = map_paths(with_feed_file(spec), lambda file: _add_input(file, files, files.get))
    return {**files, SPEC_NAME: _document(relative)}


def write_bundle(spec: Spec, folder: Path, name: str = SPEC_NAME) -> None:
    """Write the spec as `folder / name`, and its files under `inputs/`. No other input there is replaced.

    A file in `inputs/` stays where it is. So does any file in the folder, for a spec other than
    `spec.toml`: that one alone must outlast the run's own outputs.
    """
    folder = folder.resolve()
    home = folder / INPUTS if name == SPEC_NAME else folder
    files: dict[str, bytes] = {}

    def held(relative: str) -> bytes | None:
        return (folder / relative).read_bytes() if (folder / relative).is_file() else files.get(relative)

    def place(file: Path) -> Path:
        real = file.parent.resolve() / file.name
        return real.relative_to(folder) if real.is_relative_to(home) else _add_input(file, files, held)

    document = _document(map_paths(with_feed_file(spec), place))
    existing = held(name)
    if existing and not existing.startswith(HEADING.encode()):
        if not files and _holds(folder / name, spec):
            return
        raise InputError(f"{folder / name} is a file of your own, and would be replaced. Use another folder.")
    for relative, content in files.items():
        if not (folder / relative).is_file():
            write_atomically(folder / relative, content)
    if not (existing and _says_the_same(document, existing)):
        write_atomically(folder / name, document)


def _add_input(file: Path, files: dict[str, bytes], held: Callable[[str], bytes | None]) -> Path:
    """Add `file` and its sidecars to `files` by name, numbered if `held` has other content by that name."""
    content = read_bytes(file)
    beside = {suffix: read_bytes(each) for suffix, each in sidecars(file).items()}

    def fits(name: str) -> bool:
        # Another file's sidecar would change this one's meaning, even where this one has none.
        others = (
            held(each.as_posix()) in (beside.get(each.suffix.lower()), None)
            for each in sidecar_names(Path(name))
        )
        is_same = held(name) == content and all(held(_beside(name, suffix)) for suffix in beside)
        return (held(name) is None or is_same) and all(others)

    names = (f"{INPUTS}/{f'{count}-' if count > 1 else ''}{file.name}" for count in itertools.count(1))
    relative = next(name for name in names if fits(name))
    files[relative] = content
    files |= {_beside(relative, suffix): each for suffix, each in beside.items()}
    return Path(relative)


def _beside(name: str, suffix: str) -> str:
    return Path(name).with_suffix(suffix).as_posix()


def _document(spec: Spec) -> bytes:
    """It states the model, so that no later default changes its verdict."""
    stated = spec.analysis.model_copy(update={"scattering": spec.analysis.scattering})
    return f"{HEADING}\n{dump_spec(spec.model_copy(update={'analysis': stated}))}".encode()


def _says_the_same(first: bytes, second: bytes) -> bool:
    try:
        return stored_keys(first.decode()) == stored_keys(second.decode())
    except (InputError, UnicodeDecodeError):
        return False


def _holds(path: Path, spec: Spec) -> bool:
    try:
        return load_spec(path) == spec
    except InputError:
        return False
