"""The keys of small antennas with something in their beam, in wavelengths."""

import numpy as np

from tests.chain_samples import dual

FAMILIES = (
    "front-fed, disk",
    "front-fed, box and struts",
    "Cassegrain",
    "Gregorian, struts",
    "front-fed, struts",
    "Cassegrain, struts",
    "Gregorian",
    "front-fed, disk and struts",
    "front-fed, box",
    "Cassegrain, struts",
)


def disk(height, diameter):
    return {"kind": "disk", "center": [0, 0, height], "diameter": diameter}


def box(height, width):
    return {"kind": "box", "center": [0, 0, height], "size": [width] * 3}


def struts(top, foot_radius, focal_length, width, count=4, first_deg=45.0):
    """From `top`, a radius and a height, down to the paraboloid."""
    turns = np.radians(first_deg + np.arange(count) * 360 / count)
    ends = (top, (foot_radius, foot_radius**2 / (4 * focal_length)))
    places = ([[r * np.cos(turn), r * np.sin(turn), z] for r, z in ends] for turn in turns)
    return [{"kind": "cylinder", "start": start, "end": end, "diameter": width} for start, end in places]


def front_fed(blockage=(), diameter=16.0, focal_length=7.0, taper_db=-12.0, polarization="x"):
    rim_deg = np.degrees(2 * np.arctan(diameter / (4 * focal_length)))
    return {
        "length_unit": "wavelength",
        "frequencies_ghz": [10.0],
        "reflector": {
            "surface": {"kind": "paraboloid", "focal_length": focal_length},
            "rim": {"kind": "circle", "diameter": diameter},
        },
        "feed": {
            "kind": "gaussian",
            "taper_db": taper_db,
            "taper_angle_deg": rim_deg,
            "polarization": polarization,
        },
        "blockage": list(blockage),
    }


def centred_dual(
    diameter, focal_length, width, feed_deg, is_gregorian=False, taper_db=-12.0, polarization="x"
):
    """Its subreflector is `width` across, and the feed sees that one's rim `feed_deg` from the axis."""
    main, feed = 2 * np.arctan(diameter / (4 * focal_length)), np.radians(feed_deg)
    side, magnification = -1 if is_gregorian else 1, np.tan(main / 2) / np.tan(feed / 2)
    eccentricity = ((magnification + 1) / (magnification - 1)) ** side
    spacing = width / 2 * (1 / np.tan(feed) + side / np.tan(main))
    keys = dual(diameter, focal_length, 0.0, eccentricity, spacing, 0.0, polarization=polarization)
    keys["subreflector"][0]["rim"] = {"kind": "circle", "diameter": width}
    del keys["feed"]["q"]
    keys["feed"] |= {"kind": "gaussian", "taper_db": taper_db, "taper_angle_deg": feed_deg}
    return keys | {"blockage": []}


def random_blocked(seed, smallest=15.0, largest=60.0):
    """One of `FAMILIES[seed % 10]`. A dual is from the upper half of the range of diameters."""
    random, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    is_dual = not family.startswith("front-fed")
    diameter = random.uniform((smallest + largest) / 2 if is_dual else smallest, largest)
    focal_length = diameter * random.uniform(0.33, 0.5)
    feed = {"taper_db": random.uniform(-16, -10), "polarization": str(random.choice(["x", "y", "rhcp"]))}
    if is_dual:
        width = max(diameter * random.uniform(0.14, 0.2), 5.0)
        keys = centred_dual(diameter, focal_length, width, random.uniform(20, 30), "Greg" in family, **feed)
        top = width / 2, keys["subreflector"][0]["origin"][2] + 1
    else:
        width = max(diameter * random.uniform(0.08, 0.15), 2.1)
        keys, top = front_fed((), diameter, focal_length, **feed), (width / 2, focal_length + 1)
        keys["blockage"] += [disk(focal_length + random.uniform(1, 3), width)] * ("disk" in family)
        keys["blockage"] += [box(focal_length + width / 2, width)] * ("box" in family)
    if "struts" in family:
        foot_radius, thickness = diameter * random.uniform(0.3, 0.49), random.uniform(0.2, 1.0)
        count, first_deg = random.integers(3, 5), random.uniform(0, 90)
        keys["blockage"] += struts(top, foot_radius, focal_length, thickness, count, first_deg)
    return keys
