"""A design as a GRASP project, in the syntax that real projects show."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError, held_warnings, warn
from greco_opt.base.files import write_atomically
from greco_opt.build.case import Case
from greco_opt.em.sources.analytic import GaussianSource
from greco_opt.em.sources.source import PointSource
from greco_opt.formats.grasp.syntax import Quantity, Ref, TableValue, Value
from greco_opt.formats.grasp.tci import Command, tci_text
from greco_opt.formats.grasp.tor import TorObject, tor_text
from greco_opt.geometry.exchange.export import export_surface
from greco_opt.geometry.exchange.lathe import profile_points
from greco_opt.geometry.exchange.profiles import radial_reach
from greco_opt.geometry.frames import ANTENNA_FRAME, Frame, euler_axes
from greco_opt.geometry.reflector import HeightReflector
from greco_opt.geometry.rims.ellipse import EllipseRim
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.height_field import Paraboloid
from greco_opt.geometry.surfaces.profile import Profile
from greco_opt.grasp.bodies import shadowing
from greco_opt.grasp.feeds import POLARIZATIONS, write_feed_cuts
from greco_opt.grasp.names import distinct, object_name
from greco_opt.grasp.rims import SQUARE
from greco_opt.grasp.struts import END_POINTS
from greco_opt.spec.beams import feeds_of
from greco_opt.spec.sections.blockage import BoxBody, CylinderBody, DiskBody

_FREQUENCIES = Ref("frequencies")
_POLARISATIONS = {ours: theirs for theirs, ours in POLARIZATIONS.items()}


class Cuts(NamedTuple):
    """The directions of one beam's polar cuts: flat and evenly spaced, in degrees."""

    theta_deg: Floats
    phi_deg: Floats


def refuse_unsupported(case: Case) -> None:
    """Raise `InputError`, naming what the design has that a project of ours cannot hold."""
    lacking = [
        f'a feed of kind "{feed.kind}"'
        for feed in feeds_of(case.spec)
        if feed.kind in ("array", "plane_wave")
    ]
    if any(body.kind == "file" for body in case.spec.blockage):
        lacking.append('blockage of kind "file"')
    if len(case.spec.frequencies_ghz) > 1 and any(
        feed.kind == "gaussian" and feed.waist_distance > 0 for feed in feeds_of(case.spec)
    ):
        lacking.append("a converging beam at several frequencies")
    if not case.spec.analysis.surface_currents:
        lacking.append("analysis.surface_currents = false")
    if lacking:
        raise InputError(
            f"A GRASP project cannot be written with {' or '.join(dict.fromkeys(lacking))}. Export "
            "its surfaces as .sfc files, and add the rest in GRASP."
        )


def write_project(case: Case, path: Path, cuts: Sequence[Cuts], load_case: int = 0) -> None:
    """Write the .tor `path` and, beside it, its .tci, its .gxp and the files that it names.

    `cuts` has an entry for each beam, and `load_case` is the number of the one to write. Each approximation
    gets a warning. The design must have passed `refuse_unsupported`.

    Raises:
        InputError: The angles are uneven, or a rim has no form in a project.
    """
    for flag, angles in (("--theta", cuts[0].theta_deg), ("--phi", cuts[0].phi_deg)):
        if not np.allclose(angles, np.linspace(angles[0], angles[-1], len(angles)), rtol=0, atol=1e-9):
            raise InputError(f"{flag} must be evenly spaced for a GRASP project. Give START:STOP:COUNT.")
    project, antenna = _Writer(case, path), case.antenna.in_case(load_case)
    project.add(
        "frequencies", "frequency", frequency_list=[Quantity(each, "GHz") for each in antenna.frequencies_ghz]
    )
    project.add("antenna_coor", "coor_sys")
    names = [*(f"subreflector_{number}" for number in range(1, len(antenna.reflectors))), "main"]
    mirrors = [
        project.reflector(name, each.as_height_field(min(antenna.wavelengths)))
        for name, each in zip(names, antenna.reflectors, strict=True)
    ]
    blockers = [mirrors[index] for index in shadowing(antenna)] + project.bodies()
    if blockers:
        model = "casts shadows" if case.spec.analysis.scattering == "shadows" else "follows every wave"
        warn(
            f"{path.name} lights {', '.join(each.name for each in blockers)} once, with the outgoing beam, "
            f"where greco-opt {model}, so the patterns will differ."
        )
    beams = [object_name(name, "beam") for name in antenna.beam_names]
    if len({name.lower() for name in beams}) < len(beams):
        beams = [f"beam_{number}" for number in range(1, len(beams) + 1)]
    if antenna.bands:
        warn(f"{path.name} has the spec's frequencies_ghz alone, since a project knows no bands.")
    for channel in antenna.channels.where(frequency=0, polarization=None, case=load_case):
        index, feed = antenna.channels[channel].beam, antenna.feed(channel)
        prefix = (f"{beams[index]}_" if beams else "") + f"{feed.polarization}_" * feed.is_dual_polarized
        is_circular = feed.polarization in ("rhcp", "lhcp")
        if feed.polarization_angle:
            warn(f"{path.name} gives x and y components, which polarization_angle_deg does not turn.")
        cut = project.add(
            f"{prefix}cuts",
            "spherical_cut",
            coor_sys=Ref("antenna_coor"),
            theta_range=_range(cuts[index].theta_deg),
            phi_range=_range(cuts[index].phi_deg),
            polarisation="circular" if is_circular else "linear",
            file_name=project.file(f"{prefix}far_field.cut").name,
            frequency=_FREQUENCIES,
        )
        project.analysis(prefix, project.feed(f"{prefix}feed", channel), mirrors, blockers, cut)
    comment, commands = "Written by greco-opt. GRASP itself has not run it.", path.with_suffix(".tci")
    write_atomically(path, tor_text(project.objects.values(), comment))
    write_atomically(commands, tci_text(project.commands, comment))
    sections = {
        "Comment": comment,
        "TOR file": path.name,
        "TCI file": commands.name,
        "Default units": "GHz m S/m 1",
    }
    write_atomically(
        path.with_suffix(".gxp"), "".join(f"[{key}]\n{text}\n" for key, text in sections.items())
    )


class _Writer:
    """Gathers a project's objects and commands, and writes the files that they name."""

    def __init__(self, case: Case, path: Path) -> None:
        self._case, self._path = case, path
        self.objects: dict[str, TorObject] = {}
        self.commands: list[Command] = []

    def add(self, name: str, kind: str, **attributes: Value) -> Ref:
        self.objects[name] = TorObject(name, kind, attributes)
        return Ref(name)

    def file(self, ending: str) -> Path:
        stem = self._path.stem
        return self._path.with_name(f"{distinct(object_name(stem, 'project'), stem)}_{ending}")

    def reflector(self, name: str, reflector: HeightReflector) -> Ref:
        surface, rim = reflector.surface, reflector.rim
        is_grid, wavelength = (
            not isinstance(surface, Paraboloid | Profile),
            min(self._case.antenna.wavelengths),
        )
        if is_grid or not isinstance(rim, EllipseRim):
            with held_warnings():  # That a .rim file lacks the hole, which the .tor holds.
                export_surface(reflector, self.file(name + (".sfc" if is_grid else ".rim")), wavelength)
        if isinstance(surface, Profile):
            # From the axis even where there is a hole, as TICRA's own projects have it.
            points = profile_points(surface, (0.0, radial_reach(rim)[1]), wavelength)
            nodes = TableValue("".join(f"\n    {radius:.12E} {z: .12E}" for radius, z in points) + "\n  ")
            tip = "on" if abs(surface.along(np.zeros(()))[1]) > 1e-9 else "off"
            shape = self.add(f"{name}_surface", "rotationally_symmetric", nodes=nodes, tip=tip)
        elif not isinstance(surface, Paraboloid):
            grid = self.file(f"{name}.sfc").name
            shape = self.add(f"{name}_surface", "regular_xy_grid", file_name=grid, xy_unit="m", z_unit="m")
        elif math.isinf(surface.focal_length):
            shape = self.add(f"{name}_surface", "plane")
        else:
            shape = self.add(
                f"{name}_surface", "paraboloid", focal_length=Quantity(surface.focal_length, "m")
            )
        hole = {"centre_hole_radius": Quantity(rim.hole_diameter / 2, "m")} if rim.hole_diameter else {}
        frame, outline = self._frame(name, reflector.frame), self._rim(name, rim)
        return self.add(name, "reflector", coor_sys=frame, surfaces=[shape], rim=outline, **hole)

    def _rim(self, name: str, rim: Rim) -> Ref:
        if isinstance(rim, EllipseRim):
            self.file(f"{name}.rim").unlink(missing_ok=True)
            turn = {"rotation": Quantity(math.degrees(rim.rotation))} if rim.rotation else {}
            centre, half_axis = _struct(rim.center, "m"), _struct(np.array(rim.semi_axes), "m")
            return self.add(f"{name}_rim", "elliptical_rim", centre=centre, half_axis=half_axis, **turn)
        if len(rim.polygon.interiors) > bool(rim.hole_diameter):
            raise InputError(
                f"A GRASP project cannot be written with the holes of {name}. Give it a rim in the spec."
            )
        x, y = (shapely.get_coordinates(shapely.Polygon(rim.outline).exterior) - rim.center).T
        if (x[:-1] * y[1:] < y[:-1] * x[1:]).any():
            raise InputError(
                f"A GRASP project cannot be written with the rim of {name}: GRASP reads a rim as a radius at "
                "each angle, and this one turns back. Export its surface as CAD."
            )
        # The check above holds about this point, and the hole lies there. GRASP's own choice may differ.
        origin: Value = {"status": "user_defined", **_struct(rim.center, "m")}
        file = self.file(f"{name}.rim").name
        return self.add(f"{name}_rim", "tabulated_rim_xy", file_name=file, unit="m", polar_origin=origin)

    def _frame(self, name: str, frame: Frame) -> Ref:
        if frame is ANTENNA_FRAME:
            return Ref("antenna_coor")
        origin, (x, y, _) = _struct(frame.origin, "m"), map(_struct, frame.axes.round(15))
        return self.add(
            f"{name}_coor", "coor_sys", origin=origin, x_axis=x, y_axis=y, base=Ref("antenna_coor")
        )

    def feed(self, name: str, channel: int) -> Ref:
        antenna = self._case.antenna
        table, feed = feeds_of(self._case.spec)[antenna.channels[channel].beam], antenna.feed(channel)
        sources = [each for each in feed.sources if isinstance(each, PointSource)]
        assert feed.frame is not None
        # A table holds any turn of its pattern. A Gaussian beam's goes into its frame.
        own = antenna.source(antenna.channels.like(channel, polarization=0))
        axes = own.axes if isinstance(own, GaussianSource) else feed.frame.axes
        # A diverging beam is given at its waist, which holds at every frequency.
        ahead = table.waist_distance if table.kind == "gaussian" else 0.0
        frame = Frame(feed.frame.origin + min(ahead, 0) * axes[2], axes)
        keys: dict[str, Value] = {"frequency": _FREQUENCIES, "coor_sys": self._frame(name, frame)}
        if table.kind != "gaussian":
            path, is_near = self.file(f"{name}.cut"), getattr(sources[0], "has_near_field", False)
            count = Quantity(write_feed_cuts(path, sources, antenna.frequencies_ghz))
            keys |= {
                "file_name": path.name,
                "number_of_cuts": count,
                "far_forced": "off" if is_near else "on",
            }
            return self.add(name, "tabulated_pattern", **keys)
        keys["polarisation"] = _POLARISATIONS[feed.polarization]
        if table.waist_radius is not None:
            confocal = math.pi * table.waist_radius**2 / self._case.antenna.wavelengths[0]
            radius = Quantity(table.waist_radius * math.hypot(1, max(ahead, 0) / confocal), "m")
            front = Quantity(-ahead - confocal**2 / ahead if ahead > 0 else 0.0, "m")
            return self.add(name, "gaussian_beam", **keys, beam_radius=radius, phase_front_radius=front)
        assert table.taper_db is not None and table.taper_angle_deg is not None
        angle, taper = Quantity(table.taper_angle_deg), Quantity(table.taper_db)
        return self.add(name, "gaussian_beam_pattern", **keys, taper_angle=angle, taper=taper)

    def bodies(self) -> list[Ref]:
        found = []
        for number, body in enumerate(self._case.spec.blockage, 1):
            name = f"blockage_{number}"
            if isinstance(body, DiskBody):
                rim = EllipseRim(np.zeros(2), (body.diameter / 2, body.diameter / 2))
                frame = Frame(np.array(body.center), np.eye(3))
                found.append(self.reflector(name, HeightReflector(Paraboloid(math.inf), rim, frame)))
            elif isinstance(body, CylinderBody):
                lengths = (Quantity(each, "m") for each in (*body.start, *body.end))
                ends: dict[str, Value] = dict(zip(END_POINTS, lengths, strict=True))
                radius = Quantity(body.diameter / 2, "m")
                found.append(self.add(name, "circular_struts", radius=radius, end_points=[ends]))
            elif isinstance(body, BoxBody):
                frame, half = (
                    Frame(np.array(body.center), euler_axes(body.euler_deg)),
                    np.array(body.size) / 2,
                )
                z1, z2 = Quantity(-half[2], "m"), Quantity(half[2], "m")
                position: Value = [{"coor_sys": self._frame(name, frame), "z1": z1, "z2": z2}]
                corners: Value = [_struct(half[:2] * signs, "m") for signs in SQUARE]
                found.append(self.add(name, "polygonal_struts", position=position, cross_section=corners))
        return found

    def analysis(self, prefix: str, feed: Ref, mirrors: list[Ref], blockers: list[Ref], cut: Ref) -> None:
        """One beam's commands: each reflector lights the next, the last the blockers, and all add up."""
        lit = [feed]
        for index, mirror in enumerate(mirrors):
            onward = mirrors[index + 1 : index + 2] or blockers
            lit.append(self._currents(f"{prefix}{mirror.name}_po", mirror, lit[-1], onward, cut))
        shadows = [self._currents(f"{prefix}{each.name}_shadow", each, lit[-1], [], cut) for each in blockers]
        parts = lit[0 if self._case.spec.analysis.feed_radiation else 1 :] + shadows
        self.commands.append(Command(cut.name, "get_field", {"source": [*parts]}))

    def _currents(self, name: str, scatterer: Ref, source: Ref, onward: list[Ref], cut: Ref) -> Ref:
        arguments: dict[str, Value] = {"source": [source]}
        self.commands.append(Command(name, "get_currents", arguments))
        if self.objects[scatterer.name].kind != "reflector":
            return self.add(name, "mom", frequency=_FREQUENCIES, scatterer=scatterer)
        arguments["auto_convergence_of_po"] = "on"
        if onward := [each for each in onward if self.objects[each.name].kind == "reflector"]:
            arguments["convergence_on_scatterer"] = [*onward]
        arguments["convergence_on_output_grid"] = [cut]
        method = "po" if self._case.spec.analysis.edge_currents == "none" else "po_plus_ptd"
        return self.add(
            name, "po_single_face_scatterer", frequency=_FREQUENCIES, scatterer=scatterer, method=method
        )


def _struct(vector: Floats, unit: str = "") -> dict[str, Value]:
    return {axis: Quantity(float(each), unit) for axis, each in zip("xyz", vector, strict=False)}


def _range(angles: Floats) -> dict[str, Value]:
    return {
        "start": Quantity(float(angles[0])),
        "end": Quantity(float(angles[-1])),
        "np": Quantity(len(angles)),
    }
