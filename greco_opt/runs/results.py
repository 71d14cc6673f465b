"""Writing a design's results into a run's folder."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path

from greco_opt.base.errors import warn
from greco_opt.base.files import read_text, write_atomically
from greco_opt.build.case import Case
from greco_opt.formats.patterns.array_table import array_csv
from greco_opt.formats.shapes.profile_table import is_own_profile
from greco_opt.formats.text.table import write_csv
from greco_opt.geometry.exchange.lathe import lathe_table
from greco_opt.runs import names
from greco_opt.runs.folder import Summary, design_digests, edited_files, read_summary, write_design
from greco_opt.spec.bundle import INPUTS, SPEC_NAME
from greco_opt.spec.loader import load_spec, named_files

Saver = Callable[[Path], None]


def write_result(folder: Path, design: Case, summary: Summary, has_views: bool) -> None:
    """Write the design, and its summary, which gains the digests of the design's files.

    `has_views` says that new patterns and a report will follow. Files of an earlier design go before the
    new summary comes, so that a kill leaves none to mislead.
    """
    earlier = read_summary(folder)
    if (folder / names.DESIGN).is_file() and names.DESIGN in edited_files(folder, earlier):
        aside = (folder / names.DESIGN).replace(folder / f"{names.DESIGN}.changed")
        warn(
            f"{folder / names.DESIGN} had been changed, and is written again. Yours is kept as {aside.name}."
        )
    is_new = write_design(folder, design) or earlier is None
    had, has = len(earlier.get("subreflectors", ())) if earlier else 0, len(design.spec.subreflector)
    for name in names.of_subreflectors(had, ".json")[has:]:
        (folder / name).unlink(missing_ok=True)
    _write_profiles(folder, design, had)
    if is_new or has_views:
        derived = (*names.DERIVED, *names.VECTOR_FILES, *names.of_subreflectors(max(had, has), ".png"))
        globs = {pattern for each in (earlier or {}, summary) for pattern in _beam_globs(each)}
        for path in [
            *(folder / name for name in derived),
            *(file for each in globs for file in folder.glob(each)),
        ]:
            path.unlink(missing_ok=True)
    if is_new:
        (folder / names.TOLERANCE).unlink(missing_ok=True)
    summary["sha256"] = design_digests(folder)
    write_atomically(folder / names.SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")


def _write_profiles(folder: Path, design: Case, earlier_subreflectors: int) -> None:
    """Write each round mirror's table, and remove any that an earlier design left. A user's own is kept."""
    mirrors, wavelength = design.antenna.reflectors, min(design.antenna.wavelengths)
    tables: dict[str, str | None] = dict.fromkeys(names.of_profiles(earlier_subreflectors))
    for name, mirror in zip(names.of_profiles(len(mirrors) - 1), mirrors, strict=True):
        tables[name] = lathe_table(mirror, wavelength)
    inputs = {path.resolve() for _, path in named_files(load_spec(folder / names.DESIGN))}
    for name, text in tables.items():
        if (path := folder / name).resolve() in inputs:
            continue
        if path.exists() and (not is_own_profile(path) or _is_copied(path)):
            if text:
                warn(f"{path} is a file of your own, and is kept. For the design's profile, use export.")
        elif text:
            write_atomically(path, text)
        else:
            path.unlink(missing_ok=True)


def _is_copied(path: Path) -> bool:
    """Whether a file in the run's folder is the original of one of its inputs."""
    copy = path.parent / INPUTS / path.name
    return copy.is_file() and copy.read_bytes() == path.read_bytes()


def write_tables(folder: Path, summary: Summary) -> None:
    """Write the table of margins, and that of each array's excitations."""
    beams = summary.get("beams", [])
    if rows := [row for beam in beams for row in beam["margins"]] or summary["masks"]:
        write_csv(folder / names.MARGINS, list(rows[0]), [row.values() for row in rows])
    for files, beam in zip(names.of_beams([beam["name"] for beam in beams]), beams or [summary], strict=True):
        if array := beam.get("array"):
            write_atomically(folder / files.excitations, array_csv(array["offsets_m"], array["excitations"]))


def write_patterns(
    folder: Path, files: names.BeamFiles, grid: Saver, cuts: Saver, planes: Mapping[float, Saver]
) -> None:
    """Have one beam's grid, even cuts and those of other `planes` saved."""
    grid(folder / files.grid)
    cuts(folder / files.cuts)
    for phi_deg, save in planes.items():
        save(folder / files.plane_cut(f"{phi_deg:g}"))


def write_report(folder: Path, pictures: Mapping[str, bytes], page: str) -> None:
    """Write the PNG and SVG `pictures` under their figures' names, and the HTML `page`."""
    for name, picture in pictures.items():
        write_atomically(folder / f"{name}.{'svg' if name in names.VECTOR_FIGURES else 'png'}", picture)
    write_atomically(folder / names.REPORT, page)


def write_view(folder: Path, page: bytes) -> None:
    """Write the HTML `page` of the 3-D view."""
    write_atomically(folder / names.VIEW, page)


def write_tolerance(folder: Path, document: str) -> None:
    """Write the JSON `document` of a tolerance analysis."""
    write_atomically(folder / names.TOLERANCE, document)


def write_renderings(folder: Path, pictures: Mapping[str, bytes]) -> list[Path]:
    """Write the PNG `pictures` of the `render` command, given by name, and return their paths."""
    files = {folder / f"render_{name}.png": picture for name, picture in pictures.items()}
    for path, picture in files.items():
        write_atomically(path, picture)
    return list(files)


def read_spec_text(folder: Path) -> str:
    """The run's input, as TOML."""
    return read_text(folder / SPEC_NAME)


def _beam_globs(summary: Summary) -> list[str]:
    """Patterns that match the files of the summary's beams."""
    beams = summary.get("beams", [])
    pairs = zip(names.of_beams([str(beam["name"]) for beam in beams]), beams or [summary], strict=False)
    return [pattern for files, beam in pairs for pattern in files.globs(bool(beam.get("array")))]
