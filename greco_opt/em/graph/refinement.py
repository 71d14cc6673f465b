"""The one loop by which every sum is refined until it stops changing."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from greco_opt.base.errors import warn
from greco_opt.render.samples import Samples, Sampling
from greco_opt.render.scenes import Scene

_Level = TypeVar("_Level")


def refine(
    levels: Iterable[_Level], change: Callable[[_Level, _Level], float], tolerance: float, agreeing: int = 1
) -> tuple[_Level, _Level, float]:
    """Work through two or more ever finer `levels`, until one agrees with those before it or none is left.

    Args:
        change: From a coarser level and a finer one to their difference, in the units of `tolerance`.
        agreeing: How many of the levels just before it must agree with the last.

    Returns:
        The last but one, the last, and its largest change from those that it was compared with.
    """
    earlier: list[_Level] = []
    for level in levels:
        earlier = [*earlier[-agreeing:], level]
        error = max((change(each, level) for each in earlier[:-1]), default=math.inf)
        if error <= tolerance and len(earlier) > agreeing:
            break
    return earlier[-2], earlier[-1], error


def finer_samples(scene: Scene, sampling: Sampling, samples: Samples) -> Iterator[Samples]:
    """Ever finer ones than the `samples` that `sampling` gave, as far as the scene's image can serve."""
    is_last = False
    while not is_last:
        sampling, is_last = sampling.refined(len(samples.surface.position), scene.max_refinement)
        yield (samples := scene.samples(sampling))


def warn_of_error(error: float, tolerance: float, field: str, frequency_ghz: float) -> None:
    """Warn if the relative `error` of the `field` so named is over `tolerance`."""
    if error > tolerance:
        # Rounded up, so that the calls of one analysis give one warning.
        error_db = 5 * math.ceil(4 * math.log10(error))
        warn(
            f"The {field} at {frequency_ghz:g} GHz converged to only {error_db} dB of its peak, short of "
            "analysis.accuracy_db. Look for creases, grazing light, mirrors that nearly touch, or a feed "
            "pattern that ends on the reflector."
        )
