"""A feed's taper, position and aim as design variables."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from greco_opt.base.arrays import Complexes, Floats, unit
from greco_opt.base.errors import InputError
from greco_opt.em.antenna import Antenna
from greco_opt.em.graph.frozen import Gradient
from greco_opt.em.graph.frozen_channel import Freedom
from greco_opt.em.sources.analytic import AnalyticSource
from greco_opt.em.sources.feed import Feed
from greco_opt.geometry.frames import Frame, axes_around
from greco_opt.geometry.reflector import HeightReflector
from greco_opt.synthesis.design.design import Block

TAPER = "feed_taper_db"
POSITION, AIM = (tuple(f"feed_{point}_{axis}_m" for axis in "xyz") for point in ("position", "aim"))

_KEYS = {TAPER: "shaping.feed.taper_db"} | {
    name: "shaping." + name.removesuffix("_m").replace("_", ".") for name in POSITION + AIM
}
# Radians of aperture phase that crossing a variable's whole range counts for.
_RANGE_PHASE = 1.5
# Radians.
_PHASE_STEP = 0.01
_TAPER_STEP_DB = 0.01


class FeedBlock(Block):
    """The settings that `ranges` names, in its order.

    Args:
        feed: A point feed, as the spec has it.
        ranges: The lowest and highest value for any of `TAPER` (dB), `POSITION` and `AIM` (metres).
        aim: (3,), a point that the feed goes on looking at as it moves. None: it keeps its axes.
        taper_angle: The angle from its axis at which its taper is stated, in radians.
    """

    name = "feed"
    bounds: Floats

    def __init__(
        self, feed: Feed, ranges: Mapping[str, tuple[float, float]], aim: Floats | None, taper_angle: float
    ) -> None:
        assert feed.frame is not None
        self.ranges, self.taper_angle = dict(ranges), taper_angle
        self._feed, self._axes = feed, feed.frame.axes
        self.freedom = Freedom(feed=True, is_round=not set(ranges) & {*POSITION[:2], *AIM[:2]})
        self.own = dict(zip(POSITION, feed.frame.origin.tolist(), strict=True))
        """Every setting's value in the spec, free or not."""
        if aim is not None:
            self.own |= zip(AIM, aim.tolist(), strict=True)
        self._analytic = [source for source in feed.sources if isinstance(source, AnalyticSource)]
        if TAPER in ranges:
            if not self._analytic:
                raise InputError(
                    "shaping.feed.taper_db: only cos_q and gaussian feeds have a taper. Remove the key."
                )
            self.own[TAPER] = self._analytic[0].taper_db(taper_angle)
        self.bound_keys = tuple(_KEYS[name] for name in ranges)
        self.bounds = np.array(list(ranges.values())).T
        self.nominal = np.clip([self.own[name] for name in ranges], *self.bounds)
        length_step = _PHASE_STEP / max(source.wavenumber for source in feed.sources)
        self.steps = np.array([_TAPER_STEP_DB if name == TAPER else length_step for name in ranges])
        """(variable,): changes small enough for the field to follow them linearly."""

    def applied(self, antenna: Antenna, values: Floats) -> Antenna:
        return replace(antenna, feeds=(self.feed(values, antenna.feeds[0]),))

    def basis(self, fine: bool) -> sparse.csr_array:
        return sparse.eye_array(len(self.nominal), format="csr")

    def gradient(self, values: Floats, adjoint: Gradient) -> Floats:
        # Only the feed's own field is differenced, which is cheap, and so any kind of feed has a gradient.
        changes = [
            adjoint.reaction(self.applied(adjoint.antenna, values + step))
            - adjoint.reaction(self.applied(adjoint.antenna, values - step))
            for step in np.diag(self.steps)
        ]
        return np.array(changes) / (2 * self.steps)

    def feed_changes(self, values: Floats, antenna: Antenna, channel: int, points: Floats) -> Complexes:
        def magnetic(at: Floats) -> Complexes:
            return self.applied(antenna, at).source(channel).near_field(points)[1]

        changes = [magnetic(values + step) - magnetic(values - step) for step in np.diag(self.steps)]
        return np.array(changes) / (2 * self.steps[:, None, None])

    def damping(self, phase: Floats, fine: bool) -> Floats:
        return np.diag((_RANGE_PHASE / np.ptp(self.bounds, axis=0)) ** 2)

    def named(self, values: Floats) -> dict[str, float]:
        """`values` by their names."""
        return dict(zip(self.ranges, values.tolist(), strict=True))

    def feed(self, values: Floats, feed: Feed | None = None) -> Feed:
        """`feed`, or the spec's own, with these settings."""
        settings, feed = self.own | self.named(values), feed or self._feed
        if TAPER in settings:
            # A line search may step past the bounds, where a rising pattern has no meaning.
            taper_db = min(settings[TAPER], self.ranges[TAPER][1] / 2)
            sources = (source.with_taper(taper_db, self.taper_angle) for source in self._analytic)
            feed = replace(feed, sources=tuple(sources))
        position, axes = np.array([settings[name] for name in POSITION]), self._axes
        if AIM[0] in settings:
            axes = axes_around(np.array([settings[name] for name in AIM]) - position)
        return feed.placed(Frame(position, axes))


def mean_rim_angle(reflector: HeightReflector, frame: Frame) -> float:
    """The mean angle in radians from a feed's axis to the reflector's outer edge."""
    rays = unit(reflector.outer_edge(np.empty((0, 3))) - frame.origin)
    return float(np.arccos(rays @ frame.axes[2]).mean())
