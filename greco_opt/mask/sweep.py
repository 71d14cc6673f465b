"""The frequency of a band at which a limit is worst off, in each of some directions."""

import math

import numpy as np

from greco_opt.base.arrays import Floats, Ints, blocks
from greco_opt.base.limits import Limit
from greco_opt.base.units import SPEED_OF_LIGHT
from greco_opt.em.channels import BAND_STEPS, Band
from greco_opt.mask.margins import margin_db
from greco_opt.mask.searches import Pattern

# Samples in a period of the fastest ripple. A parabola through three then places its trough.
PER_RIPPLE, _FEWEST = 6, 24
_FIELDS_PER_CALL = 2_000_000


def sweep_steps(band: Band, longest_path_m: float) -> Ints:
    """Even steps (step,) across a band, which follow the beat of two waves whose paths differ by so much."""
    ripples = longest_path_m * (band.high_ghz - band.low_ghz) * 1e9 / SPEED_OF_LIGHT
    count = min(max(math.ceil(PER_RIPPLE * ripples), _FEWEST), BAND_STEPS)
    return np.linspace(0, BAND_STEPS, count + 1).round().astype(int)


def worst_channels(
    kind: Limit, pattern: Pattern, theta: Floats, phi: Floats, swept: Ints, starts: Floats | None = None
) -> Ints:
    """(direction,): the channel, between the first and the last of `swept` (step,), with the least margin.

    Args:
        pattern: Gives the fields that the limit reads.
        starts: (step,), the θ from which the limit holds at each, where that varies.
    """
    worst = np.empty(len(theta), int)
    for block in blocks(len(theta), _FIELDS_PER_CALL // len(swept)):
        margins = margin_db(kind, np.zeros(1, np.float32), *pattern(theta[block], phi[block], swept[None]))
        before, at, after = margins[:, :-2], margins[:, 1:-1], margins[:, 2:]
        bend, moves = before - 2 * at + after, np.zeros_like(margins)
        is_trough = (at <= before) & (at <= after) & (bend > 0)
        np.divide(before - after, 2 * bend, out=moves[:, 1:-1], where=is_trough)
        margins[:, 1:-1] -= bend * moves[:, 1:-1] ** 2 / 2
        if starts is not None:
            margins[:, :-1][theta[block, None] < starts[:-1]] = np.inf
        lowest = margins.argmin(axis=1)
        places = lowest + moves[np.arange(len(lowest)), lowest]
        worst[block] = np.interp(places, np.arange(len(swept)), swept).round()
    # The edges have parts of their own.
    return worst.clip(swept[0] + 1, swept[-1] - 1)
