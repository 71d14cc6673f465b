"""Isolation that another beam spoils."""

import math
from collections.abc import Iterator

import numpy as np

from greco_opt.analysis.beam import BeamFigures
from greco_opt.analysis.by_channel import ByChannel
from greco_opt.analysis.diagnosis.miss import Diagnosis, Miss
from greco_opt.base.decibels import field_db, power_db
from greco_opt.base.limits import Limit
from greco_opt.em.antenna import Antenna
from greco_opt.em.polarization import CoPolar
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.masks import Masks
from greco_opt.mask.stations import Stations

# Farther than this below its peak, a beam is past its main lobe.
_MAIN_LOBE_DB = 15.0


def interference(
    miss: Miss, solver: FieldSolver, masks: Masks, beams: ByChannel[BeamFigures]
) -> Diagnosis | None:
    """Name the beam that interferes most at the worst point."""
    if miss.kind is not Limit.ISOLATION:
        return None
    antenna, channel, row = solver.antenna, miss.channel, [int(miss.margins_db.argmin())]
    angles = miss.rows.theta[row], miss.rows.phi[row]
    others = masks.interferers(miss.mask, channel)
    powers = np.array([solver.interference(*angles, channel, [other])[0] for other in others])
    other = others[int(powers.argmax())]
    own_dbi, other_dbi = (float(field_db(solver.co_cross(*angles, each)[0])[0]) for each in (channel, other))
    own, name = (antenna.beam_names[antenna.channels[each].beam] for each in (channel, other))
    share = f", which is {powers.max() / powers.sum():.0%} of the interference" * (len(others) > 1)
    evidence = (
        f"At θ = {math.degrees(angles[0][0]):.2f}°, φ = {math.degrees(angles[1][0]):z.0f}° beam “{own}” has "
        f"{own_dbi:.1f} dBi, and “{name}” puts {power_db(powers.max()):.1f} dBi into its polarisation{share}."
    )
    if beams[channel].peak_gain_dbi - own_dbi > max(_MAIN_LOBE_DB, -miss.margin_db):
        cure = f"That is outside the main lobe of “{own}”. Widen that beam by shaping, or move its feed."
        return miss.diagnosis("interference", evidence, cure)
    if powers.max() < 10 ** (other_dbi / 10) / 4:
        cure = f"That is the cross-polar field of “{name}”. Use purer feeds, or a reflector with less offset."
    elif beams[other].peak_gain_dbi - other_dbi < _MAIN_LOBE_DB:
        cure = (
            f"That is the main lobe of “{name}”. Move the coverages apart, widen the aperture, or give the "
            "two beams different polarisations or frequencies."
        )
    else:
        cure = (
            f"That is a sidelobe or the skirt of “{name}”. Deepen its feed's taper, or shape the reflector."
        )
    level = math.floor(10 * (miss.level_db + miss.margin_db)) / 10
    if level <= 0:
        return miss.diagnosis("interference", evidence, cure)
    cure += f" Or set {miss.key} to {level:g}."
    return miss.diagnosis("interference", evidence, cure, f"mask.{miss.mask}.{miss.key}", level)


def mutual_isolation(antenna: Antenna, masks: Masks, stations: Stations) -> Iterator[Diagnosis]:
    """Masks that ask two beams of one polarisation each to outweigh the other, in the same directions."""
    for index, mask in enumerate(masks.members):
        rows = stations.take((stations.mask == index) & (stations.kind == Limit.ISOLATION))
        rivals: dict[CoPolar, int] = {}
        for channel in np.unique(rows.channel).tolist() if rows.level_db.max(initial=0) > 0 else ():
            beam = antenna.channels[channel].beam
            if (
                beam in mask.interferers
                and (first := rivals.setdefault(antenna.polarization(channel), beam)) != beam
            ):
                names = " and ".join(f"“{antenna.beam_names[each]}”" for each in (first, beam))
                yield Diagnosis(
                    mask.name,
                    Limit.ISOLATION.key,
                    -float(rows.level_db.max()),
                    "conflict",
                    f"Beams {names} have one polarisation, and each is to outweigh the other in this region.",
                    "List in beams only the one that serves the region.",
                    f"mask.{index}.beams",
                )
                break
