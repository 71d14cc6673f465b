"""Specs that can be shaped, but seldom as their author meant."""

import numpy as np
from scipy import spatial

from greco_opt.base.errors import warn
from greco_opt.em.directions import unit_vectors
from greco_opt.mask.stations import Stations

_MIRRORS = {"xz": (1, -1, 1), "yz": (-1, 1, 1)}


def warn_of_wasted_gain(stations: Stations, symmetry: str, beamwidth: float) -> None:
    """Warn where no floor holds the gain up, or the symmetry mirrors the beam off the floors.

    `beamwidth` is λ/D at the lowest frequency.
    """
    floors = unit_vectors(stations.theta, stations.phi)[stations.is_floor]
    if not len(floors):
        warn("No mask has a min_gain_dbi, so the beam's gain is free to fall. Add a floor where it matters.")
        return
    for plane, mirror in _MIRRORS.items():
        if (
            symmetry in (plane, "both")
            and np.max(spatial.KDTree(floors).query(floors * mirror)[0]) > beamwidth / 2
        ):
            warn(
                f"shaping.symmetry mirrors the beam in the {plane} plane, but the floors are not mirrored "
                "there, so gain is wasted. Remove the key, or aim the antenna at the coverage's middle."
            )
