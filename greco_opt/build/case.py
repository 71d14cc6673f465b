"""The one builder: from a spec to its antenna, a solver for that antenna's fields, and its masks."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from greco_opt.base.conventions import NOMINAL
from greco_opt.base.errors import InputError
from greco_opt.base.words import some_beams
from greco_opt.build.array import build_array
from greco_opt.build.bodies import build_bodies, round_bodies
from greco_opt.build.channels import build_bands
from greco_opt.build.feed import build_feed
from greco_opt.build.reflector import build_reflector, with_surface
from greco_opt.build.subreflectors import build_subreflectors
from greco_opt.em.antenna import Antenna, LoadCase
from greco_opt.em.chain.checks import check_chain
from greco_opt.em.channels import Port
from greco_opt.em.polarization import ORTHOGONAL
from greco_opt.em.settings import FieldSettings
from greco_opt.em.solver import FieldSolver
from greco_opt.em.sources.feed import Feed
from greco_opt.render.raster.rasterizer import get_rasterizer
from greco_opt.spec.beams import beam_names, case_index, feeds_of, naming_beam
from greco_opt.spec.fields import LengthUnit
from greco_opt.spec.model import Spec, in_metres, metres_per
from greco_opt.spec.sections.feed import pattern_table

if TYPE_CHECKING:
    from greco_opt.mask.masks import Masks


class Case:
    """All that a spec describes, in metres and radians.

    Args:
        spec: In any unit. The attribute of this name is in metres.
        surface: Replaces the spec's surface, and leaves its rim and feed where they are: a `HeightField`, a
            geomdl surface in metres, or the path of a file.
        unit: Of that file, if it states none.
        subreflectors: One surface, or None, for each of the spec's: see `build_subreflectors`.
        beam: The index of the only beam that the antenna is to have. By default it has all.

    Raises:
        InputError: A file cannot be read, or the parts do not make an antenna.
    """

    def __init__(
        self,
        spec: Spec,
        surface: Any = None,
        unit: LengthUnit | None = None,
        subreflectors: Sequence[Any] | None = None,
        beam: int | None = None,
    ) -> None:
        if unit not in (None, *get_args(LengthUnit)):
            raise InputError(f"--surface-unit is {unit!r}. Choose from {', '.join(get_args(LengthUnit))}.")
        if unit and not isinstance(surface, Path):
            raise InputError("--surface-unit is the unit of a --surface file. Give the file too.")
        self.spec = spec = in_metres(spec)
        self.beam = beam
        self.surface, self.unit, self.subreflectors = surface, unit, subreflectors
        self.unshaped = reflector = build_reflector(spec)
        """The main reflector as the spec itself gives it."""
        if surface is not None:
            reflector = with_surface(reflector, surface, spec, unit and metres_per(unit, spec))
        self.unshaped_subreflectors = mirrors = build_subreflectors(spec)
        if subreflectors is not None:
            mirrors = build_subreflectors(spec, subreflectors)
        beams = range(len(feeds_of(spec))) if beam is None else [beam]
        feeds = tuple(map(self._build_feed, beams))
        imported = frozenset(index for index, body in enumerate(spec.blockage) if body.kind == "file")
        names = beam_names(spec) if beam is None else beam_names(spec)[beam : beam + 1]
        cases: tuple[LoadCase, ...] = (LoadCase(NOMINAL),)
        if spec.case:
            from greco_opt.build.load_cases import build_load_cases

            cases = build_load_cases(spec, (*self.unshaped_subreflectors, self.unshaped))
        self.antenna = Antenna(
            spec.frequencies_ghz,
            (*mirrors, reflector),
            feeds,
            build_bodies(spec),
            imported,
            names,
            build_bands(spec),
            cases,
            round_bodies(spec),
        )
        analysis = spec.analysis
        rasterizer = get_rasterizer("opengl" if analysis.sums == "shader" else analysis.renderer)
        self.solver = FieldSolver(
            self.antenna, FieldSettings(rasterizer, **analysis.model_dump(exclude={"renderer"}))
        )
        if self.solver.settings.is_full_wave:
            from greco_opt.em.full_wave.sheets import check_round

            check_round(self.antenna, self.solver.settings.tolerance)
        for place, index in enumerate(beams if mirrors else ()):
            with naming_beam(spec, index):
                check_chain(self.antenna, self.solver.graph.legs(self.antenna.channels.where(beam=place)[0]))

    @cached_property
    def masks(self) -> "Masks":
        """Built on first use, since a pattern alone needs none."""
        from greco_opt.build.masks import build_masks

        if self.beam is not None:
            return build_masks(self.spec, self.antenna.reflector.diameter).of_beam(self.beam)
        return build_masks(self.spec, self.antenna.reflector.diameter, self.antenna)

    def port(self, beam: int = 0, polarization: str | None = None, case: str | None = None) -> Port:
        """The port of `antenna.feeds[beam]` that a caller names. Raises `InputError` if there is none."""
        feed = self.antenna.feeds[beam]
        states = [feed.polarization, *[ORTHOGONAL[feed.polarization]] * feed.is_dual_polarized]
        if polarization is not None and polarization not in states:
            is_other = polarization == ORTHOGONAL[feed.polarization] and feed.frame is not None
            cure = "Set dual_polarized = true in the feed's table" if is_other else "Give one of those"
            raise InputError(
                f"polarization is {polarization!r}, and the feed has {' and '.join(states)}. {cure}."
            )
        return Port(beam, int(polarization not in (None, feed.polarization)), case_index(self.spec, case))

    @property
    def feed_normalization(self) -> str | None:
        """In words, how the tabulated feeds' fields were scaled to gain. None if there is no such feed."""
        feeds = [pattern_table(feed) for feed in feeds_of(self.spec)]
        tabulated = {i: feed for i, feed in enumerate(feeds) if feed.kind == "file" or feed.kind == "library"}
        if not tabulated:
            return None
        from greco_opt.build.feed_patterns import normalization_note, tabulated_frequencies

        beams: dict[str, list[int]] = {}
        for index, feed in tabulated.items():
            beams.setdefault(normalization_note(feed, tabulated_frequencies(feed, self.spec)), []).append(
                index
            )
        if len(beams) == 1:
            return next(iter(beams))
        names = beam_names(self.spec)
        return ". ".join(f"{some_beams([names[i] for i in own])}: {note}" for note, own in beams.items())

    def _build_feed(self, beam: int) -> Feed:
        feed, first = feeds_of(self.spec)[beam], (*self.unshaped_subreflectors, self.unshaped)[0]
        with naming_beam(self.spec, beam):
            if feed.kind == "array":
                return build_array(feed, self.spec, first)
            return build_feed(feed, self.spec, first)
