"""Chains that cannot work, and those that may not work as they were meant to."""

from collections.abc import Iterator, Sequence

import numpy as np

from greco_opt.base.arrays import dot
from greco_opt.base.errors import InputError
from greco_opt.em.antenna import Antenna
from greco_opt.em.chain.obstacles import beam_shadow, intruders
from greco_opt.em.chain.rays import Leg

# Shares of the power on the way to a reflector.
_MISSED, _MOSTLY, _NOTABLE = 0.02, 0.5, 0.002
_LARGE_SHADOW = 0.1


def check_chain(antenna: Antenna, legs: Sequence[Leg]) -> None:
    """Raise `InputError` for the first reflector that is missed, lit from behind or hidden by another."""
    for index, leg in enumerate(legs):
        name, met = antenna.name(index), np.isfinite(leg.hits.distance)
        origin = antenna.name(index - 1) if index else "the feed"
        if leg.share(met) < _MISSED:
            raise InputError(
                f"The beam from {origin} misses {name}. Check their places and angles, and that the "
                "[[subreflector]] tables are in the order in which the wave meets them."
            )
        if leg.share(met & (dot(leg.direction, leg.hits.normal) > 0)) > _MOSTLY * leg.share(met):
            cure = "Turn its euler_deg so that its own +z faces the light"
            if index == len(legs) - 1:
                cure = "It faces +z: put the last subreflector on that side"
            raise InputError(f"The beam from {origin} lights {name} from behind. {cure}.")
        for other, share in intruders(antenna, legs, index).items():
            if share > (1 - _MISSED) * leg.share(met):
                raise InputError(
                    f"The beam from {origin} to {name} is blocked by {antenna.name(other)}. Move one of "
                    "them, or give the one in the way a rim.hole_diameter."
                )


def chain_warnings(antenna: Antenna, legs: Sequence[Leg], is_followed: bool) -> Iterator[str]:
    """One line for each reflector that is mostly missed, or partly in another's way.

    `is_followed` says that the model follows what such a reflector scatters.
    """
    main, caveat = antenna.reflector, " Its shadow is counted, but not what it reflects." * (not is_followed)
    for index, leg in enumerate(legs):
        name, origin = antenna.name(index), antenna.name(index - 1) if index else "the feed"
        if (caught := leg.share(np.isfinite(leg.hits.distance))) < _MOSTLY:
            yield f"About {1 - caught:.0%} of the beam from {origin} misses {name}. Check its place and rim."
        for other, share in intruders(antenna, legs, index).items():
            if share > _NOTABLE:
                yield (
                    f"About {share:.1%} of the beam from {origin} to {name} is blocked by "
                    f"{antenna.name(other)}.{caveat}"
                )
    for index, subreflector in enumerate(antenna.reflectors[:-1]):
        if main.rim is not None and not (shadow := beam_shadow(subreflector, main)).is_empty:
            share = shadow.area / main.rim.area
            # A shadow in the middle is the price of a centred design. One on the rim is a lack of clearance.
            if share > _LARGE_SHADOW or shadow.distance(main.rim.polygon.exterior) < 1e-6 * main.diameter:
                yield (
                    f"{share:.1%} of the main reflector's aperture is hidden by "
                    f"{antenna.name(index)}.{caveat}"
                )
