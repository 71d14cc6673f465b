"""A `Optics` as the text of a spec, with comments that say how to go on from it."""

import math

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.units import SPEED_OF_LIGHT
from greco_opt.geometry.layout import Kind, Optics, RingMirror
from greco_opt.report.tables import Facts
from greco_opt.report.text import length

_NAMES = {"single": "paraboloid", "gregorian": "Gregorian", "cassegrain": "Cassegrain"}

_MAIN = """\
# {form} {name} of {diameter} m at {frequency} GHz, from `greco-opt layout`.
# The vertex is at the origin, and the beam leaves along +z.
format = 1
length_unit = "m"
frequencies_ghz = [{frequency}]

[reflector]
surface = {{ kind = "paraboloid", focal_length = {focal_length} }}
rim = {{ kind = "circle", diameter = {diameter}{rim} }}
"""
_SUBREFLECTOR = """
# Its foci are the feed and the paraboloid's focus. To change one of them, lay the antenna out again.{tilt}
[[subreflector]]
surface = {{ kind = "conic", foci = [{feed}, {focus}], eccentricity = {eccentricity:.9g} }}
origin = {origin}  # of its own frame, in which the rim is given
euler_deg = [0.0, {facing:.3f}, 0.0]  # its own +z faces the light
rim = {{ kind = "ellipse", size = [{length}, {width}] }}
# To let the optimiser shape it too, uncomment the next line.
# shaping = {{ control_points = [8, 8] }}
"""
_RING_FOCUS = """\
# A ring focus (axially displaced ellipse) of {diameter} m at {frequency} GHz, from `greco-opt layout`.
# Each mirror is a profile of [radius, height], turned about z. The beam leaves along +z.
format = 1
length_unit = "m"
frequencies_ghz = [{frequency}]

# A parabola of focal length {focal_length} m, moved off the axis to the edge of the hole.
[reflector]
surface = {{ kind = "profile", points = [
{main}
] }}

# An ellipse whose foci are the feed and the parabola's focus. To change one, lay the antenna out again.
[[subreflector]]
surface = {{ kind = "profile", points = [
{subreflector}
] }}
origin = {tip}  # its tip
euler_deg = [0.0, 180.0, 0.0]  # its own +z faces the light
shaping = {{}}  # lets the optimiser shape it too
"""
_ENVELOPE = """
# For the most gain under a sidelobe envelope, uncomment the tables below, and run `greco-opt optimize`.
# Both mirrors stay round, and the run's profile.csv and subreflector_1_profile.csv are for the lathe.
# [shaping]
# symmetry = "axial"

# [[mask]]
# name = "gain"
# min_gain_dbi = {gain_dbi:.1f}
# region = {{ kind = "cone", theta_deg = [0.0, 0.0] }}

# [[mask]]
# name = "sidelobes"
# envelope = "S.580-6"
# required = true
# region = {{ kind = "cone", theta_deg = [0.0, 20.0] }}
"""
_TILT = "\n# The line through them is tilted by {:.2f} degrees, which cancels cross-polarisation (Mizuguchi)."
_FEED = """
[feed]
kind = "gaussian"
taper_db = {taper_db}
taper_angle_deg = {angle:.2f}  # toward the {first}'s rim
position = {feed}
aim = {aim}
polarization = "x"  # or "y", "rhcp", "lhcp"
"""
_BLOCKAGE = """
# The shadows of the horn and of struts count only if they are given as [[blockage]].
"""
MASK_EXAMPLE = """
# To shape the beam to a country, uncomment the tables below, and run `greco-opt optimize`.
# The satellite is geostationary, and west and south are negative. `greco-opt check` bounds the gain.
# [platform]
# longitude_deg = -101.0
# aim_lon_lat_deg = [-97.0, 38.0]

# [[mask]]
# name = "coverage"
# min_gain_dbi = 28.0
# region = { kind = "countries", names = ["United States"], mainland = true }
"""
_PURITY = """
# A required mask is held, while the others get what margin is left. This one keeps the polarisation pure.
# [[mask]]
# name = "purity"
# min_xpd_db = 33.0
# required = true
# region = { kind = "countries", names = ["United States"], mainland = true }
"""


def layout_spec(kind: Kind, layout: Optics, frequency_ghz: float, taper_db: float) -> str:
    """The spec in metres, with a Gaussian feed that is `taper_db` down at the first mirror's rim."""
    # Good to a thousandth of a wavelength.
    decimals = math.ceil(math.log10(1000 * frequency_ghz * 1e9 / SPEED_OF_LIGHT))

    def rounded(value: float) -> float:
        return round(float(value), decimals) + 0.0

    def point(xz: Floats) -> list[float]:
        return [rounded(xz[0]), 0.0, rounded(xz[1])]

    mirror, focus = layout.subreflector, [0.0, 0.0, layout.focal_length]
    feed = _FEED.format(
        taper_db=taper_db,
        angle=math.degrees(layout.feed_angle),
        first="subreflector" if mirror else "reflector",
        feed=point(layout.feed) if mirror else focus,
        aim=point(layout.aim),
    )
    if isinstance(mirror, RingMirror):
        # A spline magnifies the rounding of its points.
        text = _ring_focus(layout, mirror, frequency_ghz, point(layout.aim), decimals + 2)
        uniform = (math.pi * layout.diameter * frequency_ghz * 1e9 / SPEED_OF_LIGHT) ** 2
        return text + feed + _BLOCKAGE + _ENVELOPE.format(gain_dbi=10 * math.log10(0.65 * uniform))
    rim = f", center = [{rounded(layout.offset)}, 0.0]" if layout.offset else ""
    if mirror and not layout.offset and layout.feed[1] < 0.05 * layout.focal_length:
        # The feed looks through the main reflector, inside the subreflector's shadow.
        rim = f", hole_diameter = {rounded(mirror.width)}"
    text = _MAIN.format(
        form="An offset" if layout.offset else "A centred",
        name=_NAMES[kind],
        diameter=layout.diameter,
        frequency=frequency_ghz,
        focal_length=layout.focal_length,
        rim=rim,
    )
    if mirror:
        text += _SUBREFLECTOR.format(
            tilt=_TILT.format(math.degrees(mirror.axis_tilt)) if layout.offset else "",
            feed=point(layout.feed),
            focus=focus,
            eccentricity=mirror.eccentricity,
            origin=point(mirror.ends.mean(axis=0)),
            facing=math.degrees(mirror.facing) % 360,
            length=rounded(mirror.length),
            width=rounded(mirror.width),
        )
    return text + feed + ("" if layout.offset else _BLOCKAGE) + MASK_EXAMPLE + (_PURITY if mirror else "")


def _ring_focus(
    layout: Optics, mirror: RingMirror, frequency_ghz: float, tip: list[float], decimals: int
) -> str:
    def rows(radii: Floats, heights: Floats) -> str:
        pairs = [f"[{r:z.{decimals}f}, {z:z.{decimals}f}]," for r, z in zip(radii, heights, strict=True)]
        return "\n".join("  " + " ".join(pairs[first : first + 4]) for first in range(0, len(pairs), 4))

    radii = np.linspace(mirror.width / 2, layout.diameter / 2, 4)
    return _RING_FOCUS.format(
        diameter=layout.diameter,
        frequency=frequency_ghz,
        focal_length=layout.focal_length,
        main=rows(radii, (radii - radii[0]) ** 2 / (4 * layout.focal_length)),
        subreflector=rows(mirror.profile[:, 0], layout.aim[1] - mirror.profile[:, 1]),
        tip=tip,
    )


def layout_facts(layout: Optics, wavelength: float, taper_db: float) -> Facts:
    """The main dimensions, for the terminal."""

    def size(metres: float) -> str:
        return f"{length(metres)} ({metres / wavelength:,.1f} wavelengths)"

    facts = [("Diameter", size(layout.diameter)), ("Focal length", length(layout.focal_length))]
    if layout.offset:
        facts.append(("Offset of the centre", length(layout.offset)))
    if mirror := layout.subreflector:
        facts.append(("Subreflector", size(max(mirror.length, mirror.width))))
        facts.append(("  eccentricity", f"{mirror.eccentricity:.4g}"))
        facts.append(("  tilt of its axis", f"{math.degrees(mirror.axis_tilt):.2f}°"))
    return [*facts, ("Feed", f"{taper_db:g} dB at {math.degrees(layout.feed_angle):.1f}°")]
