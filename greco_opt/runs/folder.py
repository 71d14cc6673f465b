"""The design that a run's folder holds: writing it down, and reading it back."""

import hashlib
import json
import math
import os
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from greco_opt.base.errors import GrecoError, InputError, warn
from greco_opt.base.files import read_bytes, read_text, write_atomically
from greco_opt.build.array import array_keys
from greco_opt.build.case import Case
from greco_opt.build.reflector import build_reflector
from greco_opt.em.sources.array import ArraySource
from greco_opt.geometry.exchange.export import surface_json
from greco_opt.geometry.exchange.profiles import is_centred_circle, radial_reach
from greco_opt.geometry.reflector import Reflector
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.height_field import DisplacedSurface
from greco_opt.geometry.surfaces.profile import Profile
from greco_opt.runs import names
from greco_opt.spec.beams import feeds_of, with_feed_changes
from greco_opt.spec.bundle import SPEC_NAME, write_bundle
from greco_opt.spec.loader import load_spec, named_files, with_changes
from greco_opt.spec.model import Spec, in_metres, reference_frequency_ghz
from greco_opt.spec.sections.feed import pattern_table
from greco_opt.spec.sections.reflector import Reflector as ReflectorTable
from greco_opt.spec.sections.subreflector import Subreflector
from greco_opt.study.folder import holds_study, read_manifest, resume_command
from greco_opt.study.storage.record import RunRecord, read_record

FORMAT = 1
"""Of summary.json."""

Summary = dict[str, Any]
"""The content of summary.json (docs/outputs.md)."""


class StoredDesign(NamedTuple):
    """A folder's design, and the record of the study that found it, if one did."""

    case: Case
    record: RunRecord | None


def open_design(folder: str | os.PathLike[str]) -> Case:
    """Build the best design in a folder of `analyze` or `optimize`. See `read_design`."""
    return read_design(Path(folder)).case


def read_design(folder: Path) -> StoredDesign:
    """Build a folder's best design, with its study's record.

    It comes from design.toml, or from the study's checkpoints where a kill has left those ahead of it.

    Raises:
        InputError: The folder holds no design, or its files are damaged or have been edited.
    """
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the --out of an earlier analyze or optimize.")
    if holds_study(folder) and (unreported := _unreported_design(folder)):
        return unreported
    if not (folder / names.DESIGN).is_file():
        cure = f"Run `{resume_command(folder)}`" if holds_study(folder) else "Run analyze or optimize first"
        raise InputError(f"{folder} holds no design. {cure}.")
    if edited := edited_files(folder, read_summary(folder)):
        cure = (
            f"`{resume_command(folder)}` puts it back"
            if holds_study(folder)
            else "Undo that, or analyze again"
        )
        raise InputError(
            f"{folder / edited[0]} has changed since the run wrote it. {cure}. To try a change, "
            f"run `greco-opt analyze` on an edited copy of {names.DESIGN}."
        )
    design, given = (in_metres(load_spec(folder / name)) for name in (names.DESIGN, SPEC_NAME))
    record, surface = read_record(folder), design.reflector.surface
    subreflectors = [
        now.surface.path if now.surface.kind == "file" and now.surface != then.surface else None
        for now, then in zip(design.subreflector, given.subreflector, strict=False)
    ]
    if any(subreflectors):
        design = design.model_copy(update={"subreflector": given.subreflector})
    case = partial(Case, subreflectors=subreflectors if any(subreflectors) else None)
    if surface.kind != "file" or surface == given.reflector.surface:
        return StoredDesign(case(design), record)
    unshaped = design.reflector.model_copy(
        update={"surface": given.reflector.surface, "rim": given.reflector.rim and design.reflector.rim}
    )
    spec = design.model_copy(update={"reflector": unshaped})
    if unshaped.rim != design.reflector.rim:
        # design.toml spells out the boundary of a file surface, which is better taken from that file again.
        return StoredDesign(case(spec, build_reflector(design).surface), record)
    return StoredDesign(case(spec, surface.path, surface.length_unit), record)


def write_design(folder: Path, design: Case) -> bool:
    """Write each surface and design.toml. Returns whether they differ from those that were there."""
    antenna, spec = design.antenna, design.spec
    surfaces = [folder / name for name in surface_names(len(spec.subreflector))]
    paths = [*surfaces, folder / names.DESIGN]
    before = [path.is_file() and path.read_bytes() for path in paths]
    replacements = [*(design.subreflectors or [None] * len(spec.subreflector)), design.surface]
    tables: list[Subreflector | ReflectorTable] = [*spec.subreflector, spec.reflector]
    for path, reflector, table, replacement in zip(
        surfaces, antenna.reflectors, tables, replacements, strict=True
    ):
        source = getattr(table.surface, "path", None) if replacement is None else replacement
        if isinstance(source, str | os.PathLike) and path.is_file() and path.samefile(source):
            continue
        if (text := surface_json(reflector, min(antenna.wavelengths))) is None:
            path.unlink(missing_ok=True)
        else:
            write_atomically(path, text)
    spec = spelt_out(design)
    changes = _reflector(folder, design)
    for index, table in enumerate(spec.subreflector):
        if replacements[index] is not None:
            changes |= _from_file(f"subreflector.{index}", surfaces[index], table, antenna.reflectors[index])
    # In metres, like surface.json, so that a design read back is written the same to the byte.
    write_bundle(with_changes(spec, changes), folder, names.DESIGN)
    return before != [path.is_file() and path.read_bytes() for path in paths]


def spelt_out(design: Case) -> Spec:
    """The design's spec with no default left that the unshaped surface or the frequencies would decide.

    So it is the same hardware with another surface, and at other frequencies.
    """
    spec = design.spec
    changes = {beam: _fixed_feed(design, beam) for beam in range(len(design.antenna.feeds))}
    spec = with_feed_changes(spec, changes)
    mirrors: list[Subreflector | ReflectorTable] = [spec.reflector, *spec.subreflector]
    tables = [*spec.blockage, *(part for each in mirrors for part in (each.surface, each.rim))]
    if "wavelength" in (design.unit, *(getattr(each, "length_unit", None) for each in tables)):
        return with_changes(spec, {"reference_frequency_ghz": reference_frequency_ghz(spec)})
    return spec


def surface_names(subreflectors: int) -> list[str]:
    """The file of each reflector, in the order in which the wave meets them."""
    return [*names.of_subreflectors(subreflectors, ".json"), names.SURFACE]


def read_summary(folder: Path) -> Summary | None:
    """Read a folder's summary.json. None if it is missing or damaged.

    Raises:
        InputError: It is in a newer format.
    """
    path = folder / names.SUMMARY
    try:
        summary = json.loads(read_text(path))
        if summary["format"] <= FORMAT:
            return summary if {"evaluations", "seconds", "masks", "passed"} <= summary.keys() else None
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    raise InputError(f"{path} is in format {summary['format']}, newer than this greco-opt reads. Upgrade it.")


def design_digests(folder: Path) -> dict[str, str | None]:
    """SHA-256 of each file that the folder's design is read from, by its path within the folder."""
    spec = load_spec(folder / names.DESIGN)
    named = (path for _, path in named_files(spec))
    inside = (path.parent.resolve() / path.name for path in named)
    files = [
        path.relative_to(folder.resolve()).as_posix()
        for path in inside
        if path.is_relative_to(folder.resolve())
    ]
    files += names.of_subreflectors(len(spec.subreflector), ".json")
    return {name: _digest(folder / name) for name in (names.DESIGN, SPEC_NAME, *files)}


def edited_files(folder: Path, summary: Summary | None) -> list[str]:
    """Those of the design's files that differ from the summary's digests. Release 0.1.0 wrote none."""
    digests = summary and summary.get("sha256")
    if not isinstance(digests, dict):
        return []
    return [name for name, digest in digests.items() if _digest(folder / name) != digest]


def _digest(path: Path) -> str | None:
    """Line ends do not count, since version control may change them. None for a missing file."""
    return hashlib.sha256(read_bytes(path).replace(b"\r\n", b"\n")).hexdigest() if path.is_file() else None


def _unreported_design(folder: Path) -> StoredDesign | None:
    """The best design in the checkpoints, if it is newer than the folder's outputs.

    A storage elsewhere is asked only when the folder has no design of its own.
    """
    manifest, summary = read_manifest(folder), read_summary(folder)
    has_design = (folder / names.DESIGN).is_file()
    if has_design and manifest and (manifest.storage or not (folder / manifest.database).is_file()):
        return None
    from greco_opt.study.run import best_design, read_status

    try:
        if has_design and summary and read_status(folder).evaluations == summary["evaluations"]:
            return None
        best = best_design(folder)
    except GrecoError as error:
        if not has_design:
            raise
        warn(f"{error} Using the design that was last written.")
        return None
    if best is None:
        return None
    return StoredDesign(Case(best.spec, best.surface, subreflectors=best.subreflectors), best.record)


def _fixed_feed(design: Case, beam: int) -> dict[str, Any]:
    """Keys that spell out a feed's place, a library horn's sizes and phase centre, and an array's table."""
    feed, built = feeds_of(design.spec)[beam], design.antenna.feeds[beam]
    if feed.kind == "plane_wave" or built.frame is None:
        return {}
    changes: dict[str, Any] = {"position": feed.position or _rounded(built.frame.origin)}
    if feed.aim is None and feed.euler_deg is None:
        changes["aim"] = _rounded((*design.unshaped_subreflectors, design.unshaped)[0].center)
    if (table := pattern_table(feed)).kind == "library" and built.horn is not None:
        own = {**built.horn.sizes, "phase_center": built.horn.phase_center}
        where = "element." * (feed.kind == "array")
        changes |= {where + key: getattr(table, key) or value for key, value in own.items()}
    if feed.kind == "array" and isinstance(array := built.sources[0], ArraySource):
        return changes | (array_keys(array, array.excitations) if feed.path or not feed.excitations else {})
    return changes


def _reflector(folder: Path, design: Case) -> dict[str, Any]:
    """Spec changes that put the design's surface in place of the given one."""
    if design.surface is None:
        return {}
    # A file of departures is no surface by itself, so design.toml names their sum with the spec's.
    if isinstance(design.surface, Path) and not isinstance(
        design.antenna.reflector.surface, DisplacedSurface
    ):
        unit = {"length_unit": design.unit} if design.unit else {}
        changes = {"reflector.surface": {"kind": "file", "path": design.surface.absolute(), **unit}}
        surface, rim = design.antenna.reflector.surface, design.antenna.reflector.rim
        is_lent = design.spec.reflector.rim is None and rim is design.unshaped.rim
        # The spec's profile has lent its rim, which the file's own profile may not have.
        if rim and is_lent and is_centred_circle(rim) and not _ends_at(surface, rim):
            changes["reflector.rim"] = _circle(rim)
        return changes
    return _from_file("reflector", folder / names.SURFACE, design.spec.reflector, design.antenna.reflector)


def _from_file(
    key: str, path: Path, table: ReflectorTable | Subreflector, built: Reflector
) -> dict[str, Any]:
    """Spec changes that read the `table` under `key` from a run's own file. Only a profile's has a rim."""
    changes: dict[str, Any] = {f"{key}.surface": {"kind": "file", "path": path.absolute()}}
    if table.rim is not None or (rim := built.rim) is None:
        return changes
    if is_centred_circle(rim):
        if not isinstance(built.surface, Profile):
            changes[f"{key}.rim"] = _circle(rim)
    else:
        points, hole = rim.outline.tolist(), rim.hole_diameter
        changes[f"{key}.rim"] = {"kind": "polygon", "points": points, "hole_diameter": hole}
        if len(rim.polygon.interiors) > bool(hole):
            warn(f"{names.DESIGN} lacks the holes of the surface file, which a spec's rim cannot state.")
    return changes


def _ends_at(surface: object, rim: Rim) -> bool:
    return isinstance(surface, Profile) and math.dist(surface.radii, radial_reach(rim)) < 1e-9 * rim.diameter


def _circle(rim: Rim) -> dict[str, Any]:
    return {"kind": "circle", "diameter": rim.diameter, "hole_diameter": rim.hole_diameter}


def _rounded(point: Any) -> tuple[float, ...]:
    return tuple(float(f"{coordinate:.14g}") + 0.0 for coordinate in point)
