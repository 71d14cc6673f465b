"""Monte Carlo samples of an antenna as it might be built and pointed, and their statistics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from greco_opt.analysis.beam import beam_figures
from greco_opt.analysis.methods import by_physical_optics
from greco_opt.analysis.powers import Powers
from greco_opt.base.arrays import Complexes, Floats, Ints
from greco_opt.base.decibels import DB_PER_NEPER, MIN_POWER, power_db
from greco_opt.base.errors import warn
from greco_opt.em.directions import unit_vectors
from greco_opt.em.polarization import co_cross
from greco_opt.em.solver import FieldSolver
from greco_opt.geometry.frames import Frame
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.geometry.surfaces.roughness import Roughener
from greco_opt.mask.masks import Masks
from greco_opt.mask.regions import chart

PERCENTILES = (1, 5, 10, 50, 90, 95, 99)


@dataclass(frozen=True)
class Errors:
    """Standard deviations of independent Gaussian errors, in metres and radians."""

    surface: float
    """Along the normal."""
    correlation: float
    """The surface error's correlation falls to 1/e over this distance on the xy plane."""
    feed: float
    """Of each feed's position, along each of x, y and z."""
    pointing: float
    """Of the whole antenna's turn about each of x and y."""
    subreflector_surface: float = 0.0
    """Of each one, with the same correlation on its own xy plane."""
    subreflector_shift: float = 0.0
    """Of each one's position, along each of x, y and z."""
    subreflector_tilt: float = 0.0
    """Of each one's turn about its own x and y, through the middle of its surface."""


class Performance(NamedTuple):
    """How one antenna does."""

    margins_db: Floats
    """(mask,), the worst of each."""
    gains: Floats
    """(channel,), linear and co-polar, toward the ideal antenna's peak."""


@dataclass(frozen=True)
class MarginSpread:
    """The distribution of a worst unweighted margin over the samples, in dB."""

    nominal_db: float
    """The margin with no error."""
    mean_db: float
    """The mean of the samples."""
    worst_db: float
    """The least of them."""
    percentiles_db: dict[str, float]
    """At 1, 5, 10, 50, 90, 95 and 99%: "5" is the margin that 95% of the samples exceed."""
    yield_percent: float
    """The share of the samples with a margin of at least 0."""
    yield_interval_percent: tuple[float, float]
    """Wilson's 95% confidence interval. With 200 samples and no failure, it is 98.1 to 100%."""
    samples_db: tuple[float, ...]
    """Every sample's margin."""


@dataclass(frozen=True)
class GainLoss:
    """The gain that errors cost at one frequency, toward the error-free beam's peak."""

    frequency_ghz: float
    """One of the spec's frequencies."""
    nominal_gain_dbi: float
    """The co-polar peak with no error."""
    mean_loss_db: float
    """The loss of mean power in that direction."""
    standard_error_db: float
    """The error of `mean_loss_db`, from the finite number of samples."""
    ruze_loss_db: float
    """Ruze's 685.8 (rms / λ)², summed over the surfaces. A deep dish or a long correlation length loses less.
    """
    beam: str | None = None
    """The beam's name, where there are several."""
    polarization: str | None = None
    """The feed's state, where a feed has two."""


class Ensemble:
    """The antennas that `errors` make of an ideal one."""

    def __init__(self, solver: FieldSolver, masks: Masks, errors: Errors, seed: int) -> None:
        self._masks, self._errors, self._seed = masks, errors, seed
        self._roughener, antenna, self._full_wave = None, solver.antenna, None
        if solver.settings.is_full_wave:
            warn(
                "Random errors are not round, so physical optics finds what they add to the full-wave field."
            )
            self._full_wave, solver = solver, by_physical_optics(solver)
        if errors.surface:
            smooth = antenna.reflector.as_height_field(min(antenna.wavelengths))
            if smooth is not antenna.reflector:
                warn("Surface error is added to a smooth fit of the mesh. Nominal margins are the fit's.")
                solver = FieldSolver(
                    replace(antenna, reflectors=(*antenna.reflectors[:-1], smooth)), solver.settings
                )
            self._roughener = Roughener(smooth.surface, smooth.rim, errors.surface, errors.correlation)
        self._subreflector_rougheners = [
            Roughener(each.surface, each.rim, errors.subreflector_surface, errors.correlation)
            for each in antenna.reflectors[:-1]
            if errors.subreflector_surface and isinstance(each, HeightReflector)
        ]
        self._solver = solver
        beams = (beam_figures(solver, channel) for channel in antenna.channels.nominal)
        self._peaks = np.radians([[[beam.peak_theta_deg], [beam.peak_phi_deg]] for beam in beams])
        self.nominal = self._outcome(solver, np.eye(3))

    def sample(self, index: int) -> Performance:
        """It depends on the seed and `index` alone. Each error has its own random stream."""
        solver, antenna, errors = self._solver, self._solver.antenna, self._errors
        streams = np.random.default_rng([self._seed, index]).spawn(2 + len(antenna.reflectors))
        for_surface, for_feed, for_pointing, *for_subreflectors = streams
        if self._roughener:
            rough = Reflector.of(self._roughener.draw(for_surface), antenna.reflector.rim)
            antenna = replace(antenna, reflectors=(*antenna.reflectors[:-1], rough))
        if errors.subreflector_surface or errors.subreflector_shift or errors.subreflector_tilt:
            built = (self._subreflector(*each) for each in enumerate(for_subreflectors))
            antenna = replace(antenna, reflectors=(*built, antenna.reflector))
        if errors.feed:
            feeds = (feed.shifted(errors.feed * for_feed.standard_normal(3)) for feed in antenna.feeds)
            antenna = replace(antenna, feeds=tuple(feeds))
        if antenna is not solver.antenna:
            solver = FieldSolver(antenna, solver.settings)
        turn = Rotation.from_rotvec([*errors.pointing * for_pointing.standard_normal(2), 0])
        return self._outcome(solver, turn.as_matrix())

    def _subreflector(self, mirror: int, random: np.random.Generator) -> Reflector:
        ideal, errors = self._solver.antenna.reflectors[mirror], self._errors
        shift = errors.subreflector_shift * random.standard_normal(3)
        turn = Rotation.from_rotvec(
            errors.subreflector_tilt * random.standard_normal(2) @ ideal.frame.axes[:2]
        )
        origin = ideal.center + shift + turn.apply(ideal.frame.origin - ideal.center)
        rougheners = self._subreflector_rougheners
        surface = rougheners[mirror].draw(random) if rougheners else ideal.surface
        return replace(ideal, surface=surface, frame=Frame(origin, turn.apply(ideal.frame.axes)))

    def _outcome(self, solver: FieldSolver, turn: Floats) -> Performance:
        """The antenna is turned by the matrix `turn`, while masks and polarisation axes stay put."""

        channels = solver.antenna.channels

        def seen(theta: Floats, phi: Floats, source: int | Ints, channel: int) -> tuple[Complexes, Complexes]:
            field = solver.field(directions := unit_vectors(theta, phi) @ turn, source)
            if self._full_wave:
                field = (
                    field + self._full_wave.field(directions, source) - self._solver.field(directions, source)
                )
            field = field @ turn.T
            angles = (each[:, None] if field.ndim > 2 else each for each in (theta, phi))
            return co_cross(field, solver.antenna.polarization(channel), *angles)

        def pattern(theta: Floats, phi: Floats, channel: int | Ints) -> tuple[Complexes, Complexes]:
            return seen(theta, phi, channel, int(np.max(channel)))

        def interference(theta: Floats, phi: Floats, channel: int | Ints, others: Sequence[int]) -> Floats:
            # The turn twists the polarisation axes a little, which counts only against a cross-polar field.
            directions, own = unit_vectors(theta, phi) @ turn, int(np.max(channel))
            alike = [
                each
                for each in others
                if solver.antenna.polarization(each) == solver.antenna.polarization(own)
            ]
            power = solver.interference(*chart.to_angles(chart.from_vectors(directions)), channel, alike)
            for other in sorted(set(others) - set(alike)):
                source = channel - own + channels.like(other, frequency=channels[own].frequency)
                power = power + np.abs(seen(theta, phi, source, own)[0]) ** 2
            return power

        # Random errors scatter near the beam, and so leave the noise as it is.
        powers = Powers(solver, self._full_wave or self._solver)
        powers.interference = interference  # type: ignore[method-assign]
        margins = [mask.worst_margin_db for mask in self._masks.assess(pattern, powers).masks]
        fields = [pattern(theta, phi, index)[0][0] for index, (theta, phi) in enumerate(self._peaks)]
        return Performance(np.array(margins), np.abs(fields) ** 2)


def margin_spread(nominal_db: float, margins_db: Floats) -> MarginSpread:
    """Statistics of the margins (sample,) in dB, beside the margin without errors."""
    count, fraction = len(margins_db), float(np.mean(margins_db >= 0))
    shrink = 1.96**2 / count
    middle = (fraction + shrink / 2) / (1 + shrink)
    half = math.sqrt(shrink * fraction * (1 - fraction) + shrink**2 / 4) / (1 + shrink)
    return MarginSpread(
        nominal_db=float(nominal_db),
        mean_db=float(margins_db.mean()),
        worst_db=float(margins_db.min()),
        percentiles_db={str(percent): float(np.percentile(margins_db, percent)) for percent in PERCENTILES},
        yield_percent=100 * fraction,
        yield_interval_percent=(100 * max(middle - half, 0.0), 100 * min(middle + half, 1.0)),
        samples_db=tuple(margins_db.tolist()),
    )


def gain_loss(frequency_ghz: float, nominal: float, gains: Floats, rms_wavelengths: float) -> GainLoss:
    """The loss of linear `gains` (sample,) from the `nominal` one, beside Ruze's for this RMS error."""
    nominal, mean = max(float(nominal), MIN_POWER), max(float(gains.mean()), MIN_POWER)
    return GainLoss(
        frequency_ghz=frequency_ghz,
        nominal_gain_dbi=power_db(nominal),
        mean_loss_db=power_db(nominal / mean),
        standard_error_db=DB_PER_NEPER / 2 * float(gains.std(ddof=1)) / math.sqrt(len(gains)) / mean,
        ruze_loss_db=DB_PER_NEPER / 2 * (4 * math.pi * rms_wavelengths) ** 2,
    )
