"""Cross-polarisation that the feed or its tilt puts into the aperture, and that shaping only moves about."""

import math

import numpy as np

from greco_opt.analysis.beam import BeamFigures
from greco_opt.analysis.diagnosis.miss import Diagnosis, Miss
from greco_opt.analysis.ray_paths import ray_paths
from greco_opt.base.arrays import Floats, dot, unit
from greco_opt.base.decibels import power_db
from greco_opt.base.limits import Limit
from greco_opt.em.antenna import Antenna
from greco_opt.em.directions import thinned, unit_vectors
from greco_opt.em.polarization import CoPolar, co_cross, ludwig3

# A miss is laid to the beam's own cross-polar lobes if its level is within this of theirs.
_NEAR_DB = 8.0
# A cause is blamed if it brings more than half of the cross-polar power.
_HALF_DB = 3.0


def cross_polarization(miss: Miss, antenna: Antenna, beam: BeamFigures) -> Diagnosis | None:
    """Blame the offset or the feed, if the beam's cross-polar power accounts for the miss."""
    frame, xpd_db = antenna.feed(miss.channel).frame, beam.mean_xpd_db
    if frame is None or xpd_db is None or beam.peak_cross_db is None:
        return None
    if miss.kind is Limit.XPD:
        is_explained, level = miss.level_db > xpd_db - _NEAR_DB / 2, miss.level_db + miss.margin_db
    else:
        level = miss.level_db - miss.margin_db
        is_explained = miss.kind is Limit.CROSS and level > beam.peak_gain_dbi + beam.peak_cross_db - _NEAR_DB
    if not is_explained:
        return None
    # A shaped subreflector moves the rays, and so does change it.
    lasting = ", which shaping hardly changes" * (len(antenna.reflectors) == 1)
    whole = f"Over the whole beam, cross-polar power is {xpd_db:.1f} dB below co-polar{lasting}."
    # At a null of the co-polar beam, the XPD found says nothing of what can be had.
    level = max(level, xpd_db - _NEAR_DB) if miss.kind is Limit.XPD else level
    level = math.floor(10 * level) / 10 if miss.kind is Limit.XPD else math.ceil(10 * level) / 10
    needed_db, tilt = abs(level - miss.level_db), math.acos(min(abs(frame.axes[2, 2]), 1))
    level = math.ceil(100 * miss.restatement.to_stated(level)) / 100 if miss.restatement else level
    key, relax = f"mask.{miss.mask}.{miss.key}", f"Or set {miss.key} to about {level:g}."
    own_db, tilted_db = _feed_xpds_db(antenna, miss.channel, tilt)
    if own_db < xpd_db + _HALF_DB:
        evidence = f"The feed's own cross-polar power on the reflector is only {own_db:.1f} dB down. {whole}"
        cure = f"Use a feed that is {needed_db:.0f} dB purer, such as a corrugated horn. {relax}"
        return miss.diagnosis("feed_cross_polarization", evidence, cure, key, level)
    # A tilt only squints a circular beam.
    if antenna.feed(miss.channel).polarization not in ("x", "y"):
        return None
    if len(antenna.reflectors) > 1:
        found = _chain_cause(antenna, miss.channel, xpd_db)
        return found and miss.diagnosis(
            "offset_cross_polarization", f"{found[0]} {whole}", f"{found[1]} {relax}", key, level
        )
    if tilted_db > xpd_db + _HALF_DB:
        return None
    evidence = (
        f"The offset tilts the feed by {math.degrees(tilt):.0f}°, which turns the polarisation across the "
        f"aperture. {whole}"
    )
    # The cross-polar field goes as tan(tilt / 2) D / f, and so as 1 / f² over the same rim.
    cure = (
        "Use two reflectors that meet Mizuguchi's condition, circular polarisation, or a focal length "
        f"about {10 ** (needed_db / 40):.2g} times as long."
    )
    return miss.diagnosis("offset_cross_polarization", evidence, f"{cure} {relax}", key, level)


def _chain_cause(antenna: Antenna, channel: int, xpd_db: float) -> tuple[str, str] | None:
    """Evidence and cure, if the mirrors' geometry alone turns a pure feed's field enough to give `xpd_db`."""
    turn, power = _ray_polarization(antenna, channel)
    if not power.any():
        return None

    def mean_xpd_db(turn: Floats) -> float:
        return power_db(power @ np.cos(turn) ** 2) - power_db(power @ np.sin(turn) ** 2)

    if mean_xpd_db(turn) > xpd_db + _HALF_DB:
        return None
    mean = float(np.angle(power @ np.exp(2j * turn))) / 2
    if mean_xpd_db(turn - mean) > mean_xpd_db(turn) + _HALF_DB:
        return (
            f"The mirrors turn the whole beam's polarisation by {abs(math.degrees(mean)):.1f}°.",
            "Turn the feed back about its axis by as much, with the last of feed.euler_deg.",
        )
    return (
        f"The mirrors turn the polarisation across the aperture: rays alone give an XPD of "
        f"{mean_xpd_db(turn):.1f} dB.",
        "Tilt the feed and the subreflector's axis to meet Mizuguchi's condition, as `layout` does.",
    )


def _ray_polarization(antenna: Antenna, channel: int) -> tuple[Floats, Floats]:
    """For a pure linear feed's rays: the angle (ray,) of the outgoing field from co-polar, and the power."""
    feed, rim = antenna.feed(channel), antenna.reflectors[0].rim
    assert feed.frame is not None and rim is not None
    paths = ray_paths(antenna, channel, rim.lattice(16, with_edge=False))
    rays = paths.points[1] - paths.points[0] + ~paths.is_whole[:, None] * feed.frame.axes[2]
    distance, rays = np.linalg.norm(rays, axis=1), unit(rays)
    x, y, z = (rays @ feed.frame.axes.T).T
    field = (
        ludwig3(np.arccos(z.clip(-1, 1)), np.arctan2(y, x))["xy".index(feed.polarization)] @ feed.frame.axes
    )
    for normal in paths.normals:
        field = 2 * dot(field, normal)[:, None] * normal - field
    x, y, z = paths.leaving.T
    co, cross = co_cross(field + 0j, CoPolar(feed.polarization), np.arccos(z.clip(-1, 1)), np.arctan2(y, x))
    # The lattice is even on the mirror's own xy plane. The normals are zero for rays that miss it.
    normal = paths.normals[0]
    solid_angle = np.abs(dot(rays, normal)) / np.maximum(normal @ antenna.reflectors[0].frame.axes[2], 1e-9)
    gain = np.linalg.norm(antenna.source(channel).far_field(rays), axis=1) ** 2
    return np.arctan2(cross.real, co.real), paths.is_whole * gain * solid_angle / distance**2


def _feed_xpds_db(antenna: Antenna, channel: int, tilt: float) -> tuple[float, float]:
    """The mean XPD over the cone that the feed lights: its own, and what a pure one tilted by `tilt` gives.

    The second is that of a single paraboloid.
    """
    feed = antenna.feed(channel)
    assert feed.frame is not None
    rays = unit(thinned(antenna.reflectors[0].points, 500) - feed.frame.origin) @ feed.frame.axes.T
    angles = math.acos(rays[:, 2].min()) * np.sqrt((np.arange(24) + 0.5) / 24)
    theta, phi = (each.ravel() for each in np.meshgrid(angles, np.arange(16) * np.pi / 8))
    field = antenna.source(channel).far_field(unit_vectors(theta, phi) @ feed.frame.axes) @ feed.frame.axes.T
    own = CoPolar(feed.polarization, feed.polarization_angle * (-1) ** len(antenna.reflectors))
    powers = np.abs(co_cross(field, own, theta, phi)) ** 2
    # Which of the two is co-polar depends on the number of reflections.
    weak, strong = sorted(powers.sum(axis=1))
    turn = 2 * math.tan(tilt / 2) * np.tan(theta / 2) * np.sin(phi)
    return power_db(strong) - power_db(weak), power_db(strong) - power_db(powers.sum(axis=0) @ turn**2)
