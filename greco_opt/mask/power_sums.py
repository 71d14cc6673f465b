"""The other power of each limit that reads more than its own direction and beam."""

from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Floats, Ints, blocks
from greco_opt.base.decibels import field_db
from greco_opt.base.limits import Limit, Reads
from greco_opt.mask.allowance import Allowance
from greco_opt.mask.noise import Noise
from greco_opt.mask.parts import Integral
from greco_opt.mask.regions import chart
from greco_opt.mask.searches import Fields, Pattern, Powers

_FIELDS_PER_CALL = 2_000_000


class PowerSum(NamedTuple):
    """What one limit `reads` in one channel."""

    reads: Reads
    channels: tuple[int, ...]
    """Those whose gain counts: the interferers, or else the limit's own."""
    over: Integral | None = None
    """The part whose nodes are read, for a limit on a whole region."""
    noise: Noise | None = None


def reading(summed: PowerSum | None, pattern: Pattern, powers: Powers | None) -> Pattern:
    """`pattern`, with the root of any `summed` power in place of the cross-polar field."""
    if summed is None:
        return pattern

    def power(theta: Floats, phi: Floats, channel: int | Ints) -> Floats:
        if summed.over:
            return _of_region(summed.over, pattern, powers, channel)
        if powers is None:
            raise ValueError("A limit reads more than the pattern, so the antenna's `Powers` are needed.")
        if summed.reads is Reads.NOISE and summed.noise:
            return powers.system_k(channel, summed.noise) / summed.noise.least_k
        if summed.reads is Reads.PEAK:
            return powers.peak(channel)
        return powers.interference(theta, phi, channel, summed.channels)

    def fields(theta: Floats, phi: Floats, channel: int | Ints) -> Fields:
        other, co = np.sqrt(np.maximum(power(theta, phi, channel), 0)), pattern(theta, phi, channel)[0]
        return co, other + np.zeros_like(co)

    return fields


def _of_region(part: Integral, pattern: Pattern, powers: Powers | None, channel: int | Ints) -> Floats:
    """The power of a limit on a whole region, in the shape of `channel`."""
    points, weights = part.nodes

    def power(steps: int | Ints) -> Floats:
        co, cross = pattern(*chart.to_angles(points), steps)
        if not isinstance(part, Allowance):
            share = weights @ np.abs(co) ** 2 / (4 * np.pi)
            return share / powers.radiated(steps).reshape(share.shape) if powers else share
        excess = 10 ** (part.excess_db(field_db(cross if part.ceiling is Limit.CROSS else co)) / 10)
        is_relative = part.ceiling is Limit.RELATIVE_CEILING
        return excess / powers.peak(steps).reshape(excess.shape) if powers and is_relative else excess

    if isinstance(channel, int | np.integer):
        return power(channel)
    steps = channel.ravel()
    parts = [power(steps[None, each]) for each in blocks(len(steps), _FIELDS_PER_CALL // len(points))]
    return np.concatenate(parts).reshape(channel.shape)
