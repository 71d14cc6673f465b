"""What limits read of an antenna besides its pattern: interference, the peak, its power and its noise."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from greco_opt.analysis.beam import crest
from greco_opt.analysis.feed_reaction import feed_absorbed_share
from greco_opt.analysis.noise import antenna_k
from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.errors import warn
from greco_opt.em.channels import BAND_STEPS
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.noise import Noise
from greco_opt.mask.regions import chart

# So many steps of a band have their peak found, and their sky worked out. The rest lie between.
_PEAK_STEPS, _SKY_STEPS = 256, 16
# In λ/D: the steps of a climb from the best of the crest's directions.
_CLIMB = (0.15, 0.15, 0.07, 0.03, 0.015)
_STENCIL = np.array([(x, y) for y in (-1, 0, 1) for x in (-1, 0, 1)], float)
# The most by which a band's system temperature may lie off the line between the patterns beside it.
_BAND_TOLERANCE = 0.02


class Powers:
    """Of one solver's antenna: see `mask.searches.Powers`.

    `noisy` is another solver, whose noise and radiated power serve for this one's.
    """

    def __init__(self, solver: FieldSolver, noisy: FieldSolver | None = None) -> None:
        self._solver, self._noisy, self._channels = solver, noisy or solver, solver.antenna.channels

    def interference(self, theta: Floats, phi: Floats, channel: int | Ints, others: Sequence[int]) -> Floats:
        return self._solver.interference(theta, phi, channel, others)

    def peak(self, channel: int | Ints) -> Floats:
        return self._at(
            self._solver, channel, "peak", lambda each: crest(self._solver, each)[1][0], self._peaks
        )

    def radiated(self, channel: int | Ints) -> Floats:
        solver = self._noisy

        def alone(each: int) -> float:
            return solver.antenna.source(each).efficiency - (feed_absorbed_share(solver, each) or 0.0)

        def across(steps: Ints) -> Floats:
            return np.array([alone(each) for each in steps[:: BAND_STEPS // 4].tolist()])

        return self._at(solver, channel, "radiated", alone, across)

    def system_k(self, channel: int | Ints, noise: Noise) -> Floats:
        def alone(each: int) -> float:
            return float(noise.system_k(antenna_k(self._noisy, each, noise, noise.elevations_deg).max()))

        return self._at(self._noisy, channel, noise, alone, partial(self._temperatures, noise))

    def _at(
        self,
        solver: FieldSolver,
        channel: int | Ints,
        name: object,
        alone: Callable[[int], float],
        across: Callable[[Ints], Floats],
    ) -> Floats:
        """A figure that is worked out for one channel `alone`, or at even steps `across` all of a band's."""
        own = int(np.max(channel))
        if not np.ndim(channel) and not self._channels.is_inside_band(own):
            return np.array(solver.kept((name, solver.analysed(own)), partial(alone, own)))
        steps = self._channels.steps(own, self._channels[own].band or 0)
        values = solver.kept((name, "band", steps[0]), partial(across, steps))
        return np.asarray(np.interp(channel, np.linspace(steps[0], steps[-1], len(values)), values))

    def _peaks(self, steps: Ints) -> Floats:
        solver, some = self._solver, steps[:: BAND_STEPS // _PEAK_STEPS]
        points = chart.from_vectors(np.vstack([crest(solver, each)[0] for each in steps[[0, -1]].tolist()]))
        points = points[np.abs(solver.co_cross(*chart.to_angles(points), some[None])[0]).argmax(axis=0)]
        beamwidth = self._channels[some[-1]].wavelength / solver.antenna.reflector.diameter
        for step in _CLIMB:
            tried = chart.around(points, step * beamwidth * _STENCIL)
            co = solver.co_cross(*chart.to_angles(tried.reshape(-1, 2)), some.repeat(len(_STENCIL)))[0]
            gains = np.abs(co).reshape(len(some), -1) ** 2
            points = tried[np.arange(len(some)), gains.argmax(axis=1)]
        return gains.max(axis=1)

    def _temperatures(self, noise: Noise, steps: Ints) -> Floats:
        """The sky is that of each frequency, and the pattern lies between those of a few."""
        some = steps[:: BAND_STEPS // _SKY_STEPS].tolist()

        def system_k(index: int, stride: int) -> float:
            ghz, (before, past) = self._channels[some[index]].frequency_ghz, divmod(index, stride)
            weights = {before: 1 - past / stride} | ({before + 1: past / stride} if past else {})
            patterns = (
                weight * antenna_k(self._noisy, some[node * stride], noise, noise.elevations_deg, ghz)
                for node, weight in weights.items()
            )
            return float(noise.system_k(np.max(sum(patterns))))

        for stride in (8, 4, 2):
            added = range(stride, _SKY_STEPS, 2 * stride)
            error = max(abs(system_k(each, 2 * stride) / system_k(each, stride) - 1) for each in added)
            if error <= _BAND_TOLERANCE:
                break
        else:
            name = self._channels.bands[self._channels[some[0]].band or 0].name
            warn(
                f"The system temperature ripples across band {name!r}, and is sure to only {error:.0%} there."
            )
        return np.array([system_k(each, stride) for each in range(len(some))])
