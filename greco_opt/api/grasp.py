"""A GRASP project as a spec."""

import os
import re
import tempfile
import tomllib
from collections.abc import Sequence
from pathlib import Path

from greco_opt.base.errors import InputError, held_warnings, warn
from greco_opt.base.files import write_atomically
from greco_opt.base.threads import one_blas_thread
from greco_opt.build.case import Case
from greco_opt.grasp.bodies import shadowing
from greco_opt.grasp.importing import Imported, import_project
from greco_opt.grasp.project import Project
from greco_opt.report.grasp_spec import grasp_facts, grasp_spec
from greco_opt.report.tables import Facts
from greco_opt.spec.fields import map_paths
from greco_opt.spec.loader import load_spec, named_files
from greco_opt.spec.model import Spec

PROJECT_SUFFIX = ".tor"


@one_blas_thread()
def import_grasp(
    project: str | os.PathLike[str], spec: str | os.PathLike[str], *, chain: Sequence[str] | None = None
) -> Spec:
    """Write the commented spec of a GRASP project, as `greco-opt import` does, and return it.

    Each thing that is inferred or approximated gets a `GrecoWarning`, and a line in the spec's heading.

    Args:
        project: A .tor file. The .tci of the same name says what lights what.
        spec: The file to write, which must not exist. Tabulated surfaces and rims are written beside it.
        chain: In place of the .tci, the names of a feed and its reflectors, in the order in which the wave
            meets them. After a feed alone, the reflectors are inferred.

    Raises:
        InputError: The project is malformed or ambiguous, or has something that would change the field and is
            not supported. Nothing is written.
    """
    if isinstance(chain, str):
        raise InputError('chain is one string. Give a list of names, such as ["feed", "sub", "main"].')
    write_imported(Path(project), Path(spec), list(chain or ()))
    return load_spec(spec)


def write_imported(path: Path, spec: Path, names: Sequence[str]) -> Facts:
    """`import_grasp`, which returns as text what it took from the project."""
    _refuse_existing(spec)
    if path.suffix.lower() in (".tci", ".gxp"):
        raise InputError(f"{path} holds no objects. Give the project's {PROJECT_SUFFIX} file.")
    project = Project(path)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        imported = import_project(project, names, spec, scratch)
        case = _checked(project, imported, scratch, spec.parent)
        if not imported.chain.has_return:
            for index in shadowing(case.antenna):
                imported.chain.reflectors[index].note("the spec counts its shadow on the main reflector")
        made = [file for _, file in named_files(case.spec) if file.parent == scratch]
        for file in made:
            _refuse_existing(spec.with_name(file.name))
        for file in made:
            write_atomically(spec.with_name(file.name), file.read_bytes())
    notes = list(dict.fromkeys(project.notes))
    write_atomically(spec, grasp_spec(path.name, imported, notes))
    for note in notes:
        warn(note)
    return grasp_facts(imported)


def _refuse_existing(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists already, and is kept. Give the spec the name of a new file.")


def _checked(project: Project, imported: Imported, scratch: Path, folder: Path) -> Case:
    """The antenna of the spec that is about to be written."""

    def found(file: Path) -> Path:
        return scratch / file if file in made else Path(os.path.normpath(folder.resolve() / file))

    made = {Path(file.name) for file in scratch.iterdir()}
    try:
        with held_warnings():  # They name scratch files, and `check` and `analyze` give them again.
            return Case(map_paths(Spec(**tomllib.loads(grasp_spec("", imported, ()))), found))
    except InputError as error:
        order = " -> ".join(item.name for item in (imported.chain.feeds[0], *imported.chain.reflectors))
        # Without one of its keys, the spec would be another antenna than the project.
        cause = re.sub(r"\. Remove .*", ". Check the project's objects.", str(error))
        raise InputError(
            f"{project.path}: {order} makes no antenna that greco-opt can analyse. In its spec, {cause}"
        ) from None
