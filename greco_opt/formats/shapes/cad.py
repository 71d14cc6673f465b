"""STEP and IGES files, through OpenCASCADE in a process of its own.

OpenCASCADE prints as it works, and a damaged file can crash or hang it. Apart, it can do neither to us.
"""

import importlib.util
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.errors import GrecoError, InputError, warn
from greco_opt.base.reading import note_reading
from greco_opt.formats.shapes.length_unit import choose_unit
from greco_opt.formats.shapes.nurbs import Patch
from greco_opt.formats.text.numbers import plain_suffix, read_plain

CAD_SUFFIXES = {".step": "STEP", ".stp": "STEP", ".iges": "IGES", ".igs": "IGES"}
TIME_LIMIT_S = 300

_IGES_COLUMNS = 80
_IGES_END = re.compile(r"S *(\d+)G *(\d+)D *(\d+)P *(\d+) *T *\d+")


class Faces(NamedTuple):
    """A CAD file's faces as triangles, in metres. Faces share no vertex."""

    vertices: Floats
    normals: Floats
    """(vertex, 3), of the exact surface. Zero where it is singular."""
    triangles: Ints
    sag: float
    """The distance from the surface that the triangles were made to keep."""


class Curve(NamedTuple):
    """A clamped rational B-spline in a patch's u, v."""

    degree: int
    knots: Floats
    points: Floats
    """(control point, 2), not weighted."""
    weights: Floats


def read_cad(
    path: Path, unit_m: float | None, sag: float, sag_shares: tuple[float, float]
) -> tuple[Faces | Patch, float]:
    """A file's content in metres, and its metres per unit. A lone B-spline face comes as a trimmed patch.

    Triangles and trims keep within `sag` metres, held between the two `sag_shares` of the model's size.
    """
    kind = CAD_SUFFIXES[plain_suffix(path)]
    text = read_plain(path)
    content = _whole_step(text, path) if kind == "STEP" else _whole_iges(text, path)
    request = {"sag": sag, "sag_shares": sag_shares, "unit": unit_m or np.nan}
    answer = _ask("read", kind, path, content=np.frombuffer(content, np.uint8), **request)
    if "error" in answer:
        raise InputError(f"{path} {answer['error']}. Export it again.")
    unit = choose_unit(path, float(answer["unit"]) or None, unit_m)
    caveats = answer["caveats"].tolist()
    note_reading(path, [f"faces: {answer['faces']}"], ["names, colours and layers", *caveats])
    for caveat in caveats:
        warn(f"{path}: ignored {caveat}.")
    if "triangles" in answer:
        return Faces(answer["vertices"], answer["normals"], answer["triangles"], float(answer["sag"])), unit
    loops = np.split(answer["loops"], answer["loop_ends"][:-1]) if "loops" in answer else []
    knots = answer["knots_u"], answer["knots_v"]
    degrees = tuple(answer["degrees"].tolist())
    return Patch(
        degrees, knots, answer["points"], answer["weights"], tuple(loops[:1]), tuple(loops[1:])
    ), unit


def cad_bytes(path: Path, faces: Sequence[tuple[Patch, Sequence[Sequence[Curve]]]]) -> bytes:
    """The file that `path` names, in millimetres. Each face is a patch in metres, and its loops.

    The first loop is the outer one. Each has the face on its left. u and v are in metres too.
    A face without loops is its whole patch.
    """
    request = {
        f"{index}.{key}": value
        for index, face in enumerate(faces)
        for key, value in _face_arrays(*face).items()
    }
    answer = _ask("write", CAD_SUFFIXES[plain_suffix(path)], path, faces=len(faces), **request)
    if "error" in answer:
        raise GrecoError(f"{path} {answer['error']}. Export the surface in another format.")
    return answer["content"].tobytes()


def _face_arrays(patch: Patch, loops: Sequence[Sequence[Curve]]) -> dict[str, Any]:
    curves = [(number, curve) for number, loop in enumerate(loops) for curve in loop]
    return {
        "degrees": patch.degrees,
        "knots_u": patch.knots[0],
        "knots_v": patch.knots[1],
        "points": patch.points,
        "weights": patch.weights,
        "curves": [(number, curve.degree, len(curve.points)) for number, curve in curves],
        "curve_knots": [knot for _, curve in curves for knot in curve.knots],
        "curve_points": [row for _, each in curves for row in np.column_stack([each.points, each.weights])],
    }


def _whole_step(text: str, path: Path) -> bytes:
    if "ISO-10303-21" not in text[:10_000]:
        raise InputError(f"{path} is not a STEP file: it does not start with ISO-10303-21. Export it again.")
    if "END-ISO-10303-21" not in text:
        raise InputError(f"{path} is truncated: it does not end with END-ISO-10303-21. Export it again.")
    return text[text.index("ISO-10303-21") :].encode()


def _whole_iges(text: str, path: Path) -> bytes:
    lines = [line.rstrip() for line in text.split("\n") if line.strip()]
    if not lines or not re.search(r"[SG] *0*1$", lines[0]):
        raise InputError(f"{path} is not an IGES file in the usual form of 80 columns. Export it again.")
    end = _IGES_END.fullmatch(lines[-1])
    # Some programs miscount the free text at the top.
    if end is None or len(lines) <= sum(map(int, end.groups()[1:])):
        raise InputError(
            f"{path} is truncated: its last line, or lines that it counts, are missing. Export it again."
        )
    # Columns count bytes in some programs' files, and characters in others'.
    return b"".join(
        (line.encode() if len(line.encode()) == _IGES_COLUMNS else line.encode("ascii", "replace")) + b"\n"
        for line in lines
    )


def _ask(job: str, kind: str, path: Path, **request: Any) -> dict[str, Any]:
    """Run a job of `greco_opt.formats.shapes.opencascade`. Its answer holds arrays, or an `error`."""
    if importlib.util.find_spec("OCP") is None:
        raise InputError(
            f"{path}: {kind} files need the extra greco-opt[cad]. In the clone, run: pip install '.[cad]'"
        )
    with tempfile.TemporaryDirectory(prefix="greco-opt-") as name:
        folder = Path(name)
        np.savez(folder / "request.npz", **request)
        try:
            ended = subprocess.run(
                [sys.executable, "-P", "-m", "greco_opt.formats.shapes.opencascade", job, kind, name],
                env=os.environ
                | {"PYTHONPATH": os.pathsep.join(filter(None, [*sys.path, str(Path(__file__).parents[3])]))},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                timeout=TIME_LIMIT_S,
            )
        except subprocess.TimeoutExpired:
            return {
                "error": f"is damaged or too intricate: OpenCASCADE did not finish it in {TIME_LIMIT_S} s"
            }
        if not (folder / "started").exists():
            cause = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise GrecoError(f"OpenCASCADE does not start ({cause}). Install the cad extra again.")
        if ended.returncode:
            return {"error": f"is damaged: OpenCASCADE stopped on it with status {ended.returncode}"}
        with np.load(folder / "answer.npz") as answer:
            return dict(answer)
