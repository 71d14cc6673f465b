"""Waves that pass back and forth between the main reflector and the sheets in their way, until they fade."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.em.chain.scatterers import spilt_share
from greco_opt.em.currents.currents import Currents
from greco_opt.em.directions import AXES, outermost, thinned
from greco_opt.em.graph.graph import Graph
from greco_opt.em.graph.lit_sheet import LitSheet
from greco_opt.em.graph.mirror_field import field_on
from greco_opt.em.graph.refinement import warn_of_error
from greco_opt.em.near.multilevel import MAX_CELLS
from greco_opt.em.roundness import why_not_round
from greco_opt.em.sources.source import Source
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.geometry.rims.ellipse import EllipseRim
from greco_opt.render.samples import Illumination, Samples, Sampling, Targets
from greco_opt.render.scenes import scene_of

# What comes back has under a tenth of the power, so its sums may be this much rougher.
_SLACK_DB = 10.0
_MAX_ROUNDS = 40
# A feed that sends less than this share of its power toward a sheet does not light it.
_FAINT_SHARE = 1e-6
# The part of the main reflector that lights the sheets reaches so many Fresnel radii past their shadow, and
# then fades out over as many again.
_FRESNEL_RADII = 3.0
BEAM = Illumination(np.array([0.0, 0, -1]), False)
"""How the main reflector's wave arrives."""


class Exchange:
    """Solves for the currents that a channel's straight way leaves out, on every reflector and plate.

    Args:
        graph: With all its shadows. Its `scatterers` must have a plate, or more than one mirror.
    """

    def __init__(self, graph: Graph, channel: int) -> None:
        self._chain, self._channel, found = graph.analysed, channel, graph.scatterers
        antenna, self._feed = graph.antenna, graph.antenna.source(channel)
        self._settings = replace(graph.settings, accuracy_db=min(graph.settings.accuracy_db + _SLACK_DB, -30))
        self._k, self._main, self._mirrors = self._feed.wavenumber, antenna.reflector, found.mirrors[:-1]
        self.reflectors = [*(antenna.reflectors[each] for each in self._mirrors), *found.plates.values()]
        """The sheets: the subreflectors that take part, and then the plates."""
        self._in_beam = [each in found.in_beam for each in self._mirrors] + [True] * len(found.plates)
        self.is_round = (
            self._chain.is_round(channel)
            and not any(why_not_round(each, 2 * np.pi / self._k) for each in found.plates.values())
            and self._chain.scene(channel).is_lit_all_over
        )
        self._sheets = [self._sheet(index) for index in range(len(self.reflectors))]
        self._samples = [
            sheet.scene.samples(self._sampling(index)) for index, sheet in enumerate(self._sheets)
        ]
        self.is_round &= all(sheet.scene.is_lit_all_over for sheet in self._sheets)
        self._straight: dict[int, Currents] = {}
        self._rim_light = Illumination(np.mean([each.center for each in self.reflectors], axis=0), True)
        if any(self._in_beam):
            self._inner, self._inner_samples = self._inner_part()
        self._first = [self._first_waves(index) for index in range(len(self._sheets))]
        self.currents, waves = self._solved(antenna.channels[channel].frequency_ghz)
        """Each sheet's, without those of the straight way. They serve any direction."""
        self.sheets = [
            replace(sheet, waves=[*first, *own])
            for sheet, first, own in zip(self._sheets, self._first, waves, strict=True)
        ]
        self.on_main = [*self._first_on_main, *self._waves_on(self._main, self.currents)]
        """The waves that the main reflector answers besides its straight one."""

    @property
    def rim_light(self) -> Illumination:
        """Where the waves on the main reflector come from."""
        return replace(
            self._rim_light, extent=outermost(np.vstack([each.points for each in self.reflectors]))
        )

    def _solved(self, frequency_ghz: float) -> tuple[list[Currents], list[list[Source]]]:
        """The sheets' currents x, from x = first + T x, and the waves T x that light each of them.

        A plate near the focus makes a resonator whose series hardly falls, so GMRES sums it.
        """
        k = self._k
        first = [
            s.currents(a, k, w) for s, a, w in zip(self._sheets, self._samples, self._first, strict=True)
        ]
        # With these weights, a vector's square is four times the power of the wave that induced it.
        roots = [
            np.sqrt(np.linalg.norm(each.samples.surface.area, axis=1))[:, None] + 1e-30 for each in first
        ]
        last: list[tuple[Complexes, list[list[Source]]]] = []

        def packed(currents: Sequence[Currents]) -> Complexes:
            parts = []
            for each, root in zip(currents, roots, strict=True):
                parts.append((each.surface / root).ravel())
                parts += [each.fringe.tangential.ravel() / k] if each.fringe else []
            return np.concatenate(parts)

        def unpacked(vector: Complexes) -> list[Currents]:
            found = []
            for like, root in zip(first, roots, strict=True):
                surface, vector = np.split(vector, [like.surface.size])
                if fringe := like.fringe:
                    tangential, vector = np.split(vector, [fringe.tangential.size])
                    fringe = replace(fringe, tangential=k * tangential.reshape(-1, 2))
                found.append(replace(like, surface=root * surface.reshape(-1, 3), fringe=fringe))
            return found

        def residual(vector: Complexes) -> Complexes:
            last[:] = [(vector.copy(), waves := self._round(unpacked(vector)))]
            lit = zip(self._sheets, self._samples, waves, strict=True)
            return vector - packed([sheet.currents(samples, k, own) for sheet, samples, own in lit])

        wanted, is_point = packed(first), self._feed.illumination.is_point
        whole = 4 * math.sqrt(np.pi) if is_point else self._main.diameter * k / np.pi
        tolerance, errors = self._chain.settings.tolerance, [1.0]
        solution, _ = gmres(
            LinearOperator((len(wanted),) * 2, residual, dtype=complex),
            wanted,
            rtol=0,
            atol=tolerance * whole,
            restart=_MAX_ROUNDS,
            maxiter=1,
            callback=errors.append,
            callback_type="pr_norm",
        )
        error = errors[-1] * float(np.linalg.norm(wanted)) / whole
        warn_of_error(error, tolerance, "wave that comes back", frequency_ghz)
        if not last or not np.array_equal(last[0][0], solution):
            residual(solution)
        return unpacked(solution), last[0][1]

    def _round(self, currents: Sequence[Currents]) -> list[list[Source]]:
        """The waves on each sheet from the other sheets' `currents`, and from the main reflector's answer."""
        waves = [self._waves_on(each, currents) for each in self.reflectors]
        if any(self._in_beam):
            on_main = self._waves_on(self._inner, currents)
            answer = self._faded(self._inner_sheet.currents(self._inner_samples, self._k, on_main))
            for own, reflector, is_in_beam in zip(waves, self.reflectors, self._in_beam, strict=True):
                own += [self._wave(answer, BEAM, reflector)] if is_in_beam else []
        return waves

    def _first_waves(self, index: int) -> list[Source]:
        """Those of the straight way that reach a sheet, and that it has not answered yet."""
        mirror = self._mirrors[index] if index < len(self._mirrors) else None
        waves = self._spilt(self.reflectors[index], mirror)
        if self._in_beam[index]:
            if -1 not in self._straight:
                incident = self._chain.incident(self._channel)
                samples = Samples(self._inner_samples.surface, self._inner_samples.edges.by_kind()[0])
                straight = Currents.induced(samples, incident, self._settings)
                spilt = self._inner_sheet.currents(samples, self._k, self._first_on_main)
                self._straight[-1] = self._faded(replace(straight, surface=straight.surface + spilt.surface))
            waves.append(self._wave(self._straight[-1], BEAM, self.reflectors[index]))
        return waves

    @property
    def _first_on_main(self) -> list[Source]:
        return self._spilt(self._main, len(self._chain.antenna.reflectors) - 1)

    def _spilt(self, reflector: Reflector, mirror: int | None) -> list[Source]:
        """The waves on it of the feed and the subreflectors, but for the one that lights `mirror` anyway."""
        is_fed = spilt_share(self._feed, reflector) > _FAINT_SHARE or not self._feed.illumination.is_point
        waves = [self._feed] if is_fed and mirror != 0 and self._mirrors.start == 0 else []
        for index, other in enumerate(self._mirrors):
            if mirror not in (other, other + 1):
                if other not in self._straight:
                    samples = self._chain.scene(self._channel, other).samples(self._sampling(index))
                    incident = self._chain.incident(self._channel, other)
                    self._straight[other] = Currents.induced(samples, incident, self._settings)
                waves.append(self._wave(self._straight[other], _from(self.reflectors[index]), reflector))
        return waves

    def _waves_on(self, target: Reflector, currents: Sequence[Currents]) -> list[Source]:
        """Those of every sheet's `currents` but the target's own."""
        pairs = zip(self.reflectors, currents, strict=True)
        return [self._wave(own, _from(each), target) for each, own in pairs if each is not target]

    def _wave(self, currents: Currents, origin: Illumination, target: Reflector) -> Source:
        cells = MAX_CELLS if target is self._main else 4 * self._count(target)
        return field_on(target, currents, origin, self.is_round, self._settings, max_cells=cells)

    def _count(self, target: Reflector) -> int:
        """Of the samples on a sheet, or on the main reflector's inner part."""
        places = (each for each, own in zip(self._samples, self.reflectors, strict=True) if own is target)
        return len((next(places, None) or self._inner_samples).position)

    def _sheet(self, index: int) -> LitSheet:
        """Its rim faces the main reflector's wave, or else the one that lights it anyway."""
        reflector = self.reflectors[index]
        light = (
            BEAM if self._in_beam[index] else self._chain.illumination(self._channel, self._mirrors[index])
        )
        light = replace(light, extent=self._others(index), obstacles=None)
        scene = scene_of(reflector, light, self._settings.rasterizer, ())
        return LitSheet(scene, light, light, self._settings)

    def _others(self, index: int) -> Floats:
        """Points (point, 3) that span all that exchanges waves with a sheet."""
        others = [each for each in (*self.reflectors, self._main) if each is not self.reflectors[index]]
        return np.vstack([outermost(each.points) for each in others])

    def _sampling(self, index: int) -> Sampling:
        """For a sheet's field in any direction, and on the others."""
        others = self._others(index)
        gap = np.linalg.norm(self.reflectors[index].points[:, None] - others, axis=-1).min()
        targets = Targets(others, max(float(gap), np.pi / self._k))
        return Sampling(self._k, AXES, self._settings.tolerance, targets=targets)

    def _inner_part(self) -> tuple[Reflector, Samples]:
        """The part of the main reflector whose rays reach the sheets in the beam, and its samples."""
        main, chain, channel = self._main, self._chain, self._channel
        points = np.vstack(
            [e.points for e, is_in in zip(self.reflectors, self._in_beam, strict=True) if is_in]
        )
        inner, self._fading = main, None
        if isinstance(main, HeightReflector):
            height, rays = np.ptp(np.append(points[:, 2], main.center[2])), chain.scene(channel).survey(12)
            center, zone = main.rim.center, _FRESNEL_RADII * math.sqrt(2 * np.pi / self._k * height)
            lean = float(np.hypot(*rays.reflected[:, :2].T).max()) * height
            plain = float(np.hypot(*(points[:, :2] - center).T).max()) + lean + zone
            disk = EllipseRim(center, (plain + zone,) * 2, hole_diameter=main.rim.hole_diameter)
            if main.rim.hole_diameter < 2 * plain and main.rim.contains(thinned(disk.outline, 200)).all():
                inner, self._fading = replace(main, rim=disk), (center, plain, zone)
        light = chain.illumination(channel)
        light = replace(light, extent=np.vstack([self.rim_light.places, *[light.places] * light.is_point]))
        scene = chain.scene_on(inner, channel, light)
        self._inner_sheet = LitSheet(scene, light, self._rim_light, self._settings)
        gap = np.linalg.norm(inner.points[:, None] - thinned(points, 100), axis=-1).min()
        targets = Targets(outermost(points), max(float(gap), np.pi / self._k))
        return inner, scene.samples(Sampling(self._k, AXES[:0], self._settings.tolerance, targets=targets))

    def _faded(self, currents: Currents) -> Currents:
        """The inner part's currents, falling smoothly to nothing at the outline that cuts it out."""
        if self._fading is None:
            return currents
        center, plain, zone = self._fading

        def weights(points: Floats) -> Floats:
            offsets = points[:, :2] - center
            past = np.clip((np.hypot(*offsets.T) - plain) / zone, 0, 1)
            return np.cos(np.pi / 2 * past)[:, None] ** 2

        if fringe := currents.fringe:
            fringe = replace(fringe, tangential=fringe.tangential * weights(fringe.position))
        return replace(
            currents, surface=currents.surface * weights(currents.samples.surface.position), fringe=fringe
        )


def _from(reflector: Reflector) -> Illumination:
    return Illumination(reflector.center, True, outermost(reflector.points))
