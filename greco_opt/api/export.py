"""A run's surface, pattern, contours or GRASP project, in the format that a file's extension names."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from greco_opt.analysis.beam import beam_figures
from greco_opt.api.analyze import check_count, checked_angles
from greco_opt.api.footprints import GXT, KML, earth_view, export_gxt, export_kml
from greco_opt.api.grasp import PROJECT_SUFFIX
from greco_opt.api.pattern import pattern_of
from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError, warn
from greco_opt.base.files import write_atomically
from greco_opt.base.progress import begin_stage
from greco_opt.build.case import Case
from greco_opt.em.antenna import Antenna
from greco_opt.em.channels import Port
from greco_opt.em.sources.array import ArraySource, excitation_levels
from greco_opt.em.sources.feed import Feed
from greco_opt.formats.coverage.geojson import write_geojson
from greco_opt.formats.patterns.array_table import array_csv
from greco_opt.geometry.exchange.export import (
    ASSEMBLY_SUFFIXES,
    SURFACE_SUFFIXES,
    export_assembly,
    export_surface,
)
from greco_opt.geometry.exchange.lathe import lathe_table
from greco_opt.grasp.exporting import Cuts, refuse_unsupported, write_project
from greco_opt.mask.earth.contours import DROPS_DB, contour_features, earth_grid
from greco_opt.report.beams import named
from greco_opt.report.gains import Overlay
from greco_opt.report.windows import choose_windows, uv_grid
from greco_opt.runs.exports import staged
from greco_opt.runs.folder import open_design
from greco_opt.runs.names import PROFILE, of_profiles, of_subreflectors
from greco_opt.runs.pattern_files import PATTERN_SUFFIXES
from greco_opt.spec.beams import beam_index, case_index

_CONTOURS = (".geojson", GXT, KML)
_PROFILE = Path(PROFILE).stem
_MAX_LEVELS = 100


class Axes(NamedTuple):
    """The directions that the user chose, each (point,) or None."""

    theta_deg: Floats | None
    phi_deg: Floats | None
    u: Floats | None
    v: Floats | None

    @classmethod
    def of(cls, *axes: ArrayLike | None) -> Self:
        """Check four flat lists of numbers or Nones, in the order of the fields. May raise `InputError`."""
        self = cls(*map(_axis, cls._fields, axes))
        if (self.u is None) != (self.v is None) or (self.u is not None and self.has_angles):
            raise InputError("Give either --u with --v, or --theta and --phi.")
        return self

    @property
    def has_angles(self) -> bool:
        """Whether θ or φ is given."""
        return self.theta_deg is not None or self.phi_deg is not None


class Chosen(NamedTuple):
    """The channel that the user chose, with None for each default."""

    beam: str | None = None
    polarization: str | None = None
    case: str | None = None
    frequency_ghz: float | None = None

    def port(self, case: Case, beam: int | None = None) -> Port:
        """Of the design `case`, for the beam of that index or else the one that was named."""
        return case.port(
            beam_index(case.spec, self.beam) if beam is None else beam, self.polarization, self.case
        )

    def ports(self, case: Case) -> list[Port]:
        """That of the beam that was named, or else those of all beams."""
        beams = range(len(case.antenna.feeds)) if self.beam is None else [None]
        return [self.port(case, beam) for beam in beams]


def export(
    folder: Path,
    path: Path,
    what: str | None,
    axes: Axes,
    levels_dbi: Sequence[float] | None,
    chosen: Chosen = Chosen(),  # noqa: B008
) -> str:
    """Write a run's design to `path`. The arguments are those of `Result.export`.

    Returns:
        What the file holds, in words that follow "the".
    """
    content = _content(path, what, axes, levels_dbi)
    is_lines = path.suffix.lower() in (GXT, KML)
    if chosen.frequency_ghz is not None and not is_lines:
        raise InputError(f"--frequency-ghz is for a {GXT} or {KML} file. Remove it.")
    if is_lines and (axes.has_angles or axes.u is not None):
        raise InputError(f"A {path.suffix} file holds contours over the whole Earth. Remove the directions.")
    with staged(path) as scratch:
        case = open_design(folder)
        begin_stage(f"computing the {content}")
        if is_lines:
            return _export_lines(case, scratch, folder.resolve().name, _levels(levels_dbi), chosen)
        return _write(case, scratch, content, axes, levels_dbi, chosen)


def _write(
    case: Case, path: Path, content: str, axes: Axes, levels_dbi: Sequence[float] | None, chosen: Chosen
) -> str:
    if content == "pattern":
        port = chosen.port(case)
        pattern_of(case, *_directions(case, axes, path.suffix.lower() == ".cut", port), port).save(path)
    elif content == "contours":
        _export_contours(case, path, axes, _levels(levels_dbi), chosen.ports(case))
    elif chosen.polarization is not None:
        raise InputError(
            f"{path} is to hold the {content}, which serves both polarisations. Remove --polarization."
        )
    elif content == "excitations":
        _export_excitations(case.antenna.feeds[chosen.port(case).beam], path)
    elif content == "project":
        return _export_project(case, path, axes, chosen)
    elif chosen.beam is not None:
        raise InputError(f"{path} is to hold the surface, which all beams share. Remove --beam.")
    else:
        return _export_metal(case.antenna.in_case(case_index(case.spec, chosen.case)), path, content)
    return content


def _export_lines(case: Case, path: Path, title: str, levels: Sequence[float], chosen: Chosen) -> str:
    given = _axis("frequency_ghz", chosen.frequency_ghz)
    if given is not None and len(given) > 1:
        raise InputError("frequency_ghz is one number. Export each frequency by itself.")
    frequency_ghz = None if given is None else float(given[0])
    if path.suffix.lower() == GXT:
        return export_gxt(case, path, title, chosen.port(case), frequency_ghz, levels)
    export_kml(case, path, title, chosen.ports(case), frequency_ghz, levels)
    return "contours"


def _export_project(case: Case, path: Path, axes: Axes, chosen: Chosen) -> str:
    if chosen.beam is not None:
        raise InputError(f"{path} is to hold every beam. Remove --beam.")
    refuse_unsupported(case)
    ports = [chosen.port(case, beam) for beam in range(len(case.antenna.feeds))]
    if chosen.case is None and any(each.displacements or each.feed_shift for each in case.spec.case):
        warn(f"{path.name} holds the nominal antenna. Export each other case by itself, with --case.")
    cuts = [np.broadcast_arrays(*_directions(case, axes, True, port)) for port in ports]
    write_project(case, path, [Cuts(theta[0], phi[:, 0]) for theta, phi in cuts], ports[0].case)
    return "GRASP project"


def _export_excitations(feed: Feed, path: Path) -> None:
    if not isinstance(array := feed.sources[0], ArraySource):
        raise InputError("--what is 'excitations', and this feed is no array. Export its pattern instead.")
    write_atomically(path, array_csv(array.layout.offsets, excitation_levels(array.excitations)))


def _export_metal(antenna: Antenna, path: Path, content: str) -> str:
    wavelength, names = min(antenna.wavelengths), of_subreflectors(len(antenna.reflectors) - 1, "")
    if content == "assembly":
        export_assembly(antenna.reflectors, path, wavelength)
        return content
    if content.endswith(_PROFILE):
        return _export_profile(antenna, path, content)
    if content == "surface":
        export_surface(antenna.reflector, path, wavelength)
        return (
            f"main reflector alone (--what also takes {', '.join(names)} or assembly)" if names else content
        )
    if content not in names:
        choices = ", ".join(["surface", *names])
        raise InputError(f"--what is {content!r}, which this antenna lacks. Give {choices} or assembly.")
    mirror = names.index(content)
    export_surface(antenna.reflectors[mirror], path, wavelength)
    frame = "the antenna" if path.suffix.lower() == ".json" else "its own"
    return f"surface of {antenna.name(mirror)}, in {frame} frame,"


def _export_profile(antenna: Antenna, path: Path, content: str) -> str:
    names = [Path(name).stem for name in of_profiles(len(antenna.reflectors) - 1)]
    if content not in names:
        raise InputError(f"--what is {content!r}, which this antenna lacks. Give {' or '.join(names)}.")
    mirror = names.index(content)
    if (text := lathe_table(antenna.reflectors[mirror], min(antenna.wavelengths))) is None:
        raise InputError(
            f"--what is {content!r}, and {antenna.name(mirror)} is not round about its own z axis. Export "
            'its surface, or shape it with symmetry = "axial".'
        )
    write_atomically(path, text)
    return f"profile of {antenna.name(mirror)}, in its own frame,"


def _axis(name: str, values: ArrayLike | None) -> Floats | None:
    if values is None:
        return None
    try:
        axis = np.atleast_1d(np.asarray(values, float))
    except (TypeError, ValueError):
        axis = np.empty(0)
    if axis.ndim > 1 or not axis.size or not np.isfinite(axis).all():
        raise InputError(f"{name} must be one or more finite numbers in a flat list.")
    return axis


def _levels(levels_dbi: Sequence[float] | None) -> list[float]:
    levels = [] if (given := _axis("levels", levels_dbi)) is None else given.tolist()
    if len(levels) > _MAX_LEVELS:
        raise InputError(f"{len(levels):,} levels exceed the limit of {_MAX_LEVELS}. Give fewer.")
    return levels


def _content(path: Path, what: str | None, axes: Axes, levels_dbi: Sequence[float] | None) -> str:
    """What the file is to hold, as `--what` names it. Refuses flags that do not fit."""
    suffix, has_directions = path.suffix.lower(), axes.has_angles or axes.u is not None
    formats = {
        "surface": SURFACE_SUFFIXES,
        "pattern": PATTERN_SUFFIXES,
        "contours": _CONTOURS,
        "project": (PROJECT_SUFFIX,),
    }
    fitting = [content for content, suffixes in formats.items() if suffix in suffixes]
    if not fitting:
        known = "; ".join(f"{content}: {' '.join(suffixes)}" for content, suffixes in formats.items())
        raise InputError(f"{path} names no format. End it in one of these. {known[0].upper()}{known[1:]}.")
    if what == "excitations":
        if suffix != ".csv" or has_directions or levels_dbi is not None:
            raise InputError("Excitations go in a .csv file, and have no directions or levels.")
        return what
    content = what or fitting[-1 if has_directions else 0]
    if content == "assembly" and suffix not in ASSEMBLY_SUFFIXES:
        raise InputError(f"{path} cannot hold the assembly. End it in one of {', '.join(ASSEMBLY_SUFFIXES)}.")
    if str(content).endswith(_PROFILE) and suffix != ".csv":
        raise InputError(f"{path} cannot hold a profile, which is a table. End it in .csv.")
    is_metal = content in ("surface", "assembly", _PROFILE) or str(content).startswith("subreflector")
    if ("surface" if is_metal else content) not in fitting:
        raise InputError(f"--what is {what!r}, and a {suffix} file holds the {' or the '.join(fitting)}.")
    if is_metal and has_directions:
        raise InputError(f"{path} is to hold the surface, which has no directions. Remove them.")
    if levels_dbi is not None and content != "contours":
        raise InputError(f"--levels is for contours: {', '.join(_CONTOURS)}. Remove it.")
    if suffix == _CONTOURS[0] and axes.has_angles:
        raise InputError("Contours are drawn on a grid in u and v. Use --u and --v.")
    if suffix in (".cut", PROJECT_SUFFIX) and axes.u is not None:
        raise InputError(f"A {suffix} file holds cuts in θ. Use --theta and --phi, or a .grd file.")
    return content


def _directions(case: Case, axes: Axes, is_cut: bool, port: Port) -> tuple[Floats, Floats]:
    """What the user left open is as in the run's own pattern.cut or pattern.grd."""
    frequencies = len(case.antenna.frequencies_ghz)
    if axes.u is not None and axes.v is not None:
        check_count(len(axes.u) * len(axes.v), frequencies)
        if math.hypot(np.abs(axes.u).max(), np.abs(axes.v).max()) > 1:
            raise InputError("The grid's corners have u² + v² over 1. Shrink it, or use --theta and --phi.")
        return uv_grid(axes.u, axes.v)
    theta, phi = axes.theta_deg, axes.phi_deg
    if theta is None or phi is None:
        beams = [beam_figures(case.solver, index) for index in case.antenna.channels.of_port(port)]
        windows = choose_windows(Overlay(case.masks.of_beam(*port)), beams)
        if not (is_cut or axes.has_angles):
            return windows.grid
        theta = windows.cuts[0] if theta is None else theta
        phi = windows.cuts[1][:, 0] if phi is None else phi
    return checked_angles(theta, phi[:, None], frequencies)


def _export_contours(
    case: Case, path: Path, axes: Axes, levels: Sequence[float], ports: Sequence[Port]
) -> None:
    view = earth_view(case, ports[0], path)
    if axes.u is None or axes.v is None:
        u, v = earth_grid(view, min(case.antenna.wavelengths) / case.antenna.reflector.diameter)
    else:
        u, v = np.unique(axes.u), np.unique(axes.v)
    if min(len(u), len(v)) < 2:
        raise InputError("Contours need at least two values of u and of v.")
    directions, peak = _directions(case, Axes(None, None, u, v), False, ports[0]), -math.inf
    features: list[dict[str, Any]] = []
    for port in ports:
        gains = pattern_of(case, *directions, port).co_dbi
        own, peak = (
            levels or [round(gains.max()) - drop for drop in DROPS_DB],
            max(peak, gains.max()),
        )
        for frequency, gain in zip(case.spec.frequencies_ghz, gains, strict=True):
            features += contour_features(
                view, u, v, gain, own, **named(case.antenna, *port), frequency_ghz=frequency
            )
    if not features:
        raise InputError(f"No place on Earth has {min(own):g} dBi; the peak is {peak:.1f}. Lower --levels.")
    write_geojson(path, features)
