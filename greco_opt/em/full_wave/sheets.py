"""The sheets that the method of moments solves on, and the antennas that it refuses."""

from collections.abc import Iterator

from greco_opt.base.decibels import power_db
from greco_opt.base.errors import InputError, warn
from greco_opt.em.antenna import Antenna
from greco_opt.em.chain.scatterers import plate_of
from greco_opt.em.roundness import unround_share, why_not_round
from greco_opt.geometry.bodies import Disk
from greco_opt.geometry.reflector import HeightReflector

MAX_WAVELENGTHS = 300.0
"""The widest sheet. All of them together may be half as wide again."""
# The share of a feed's field that may lie in other harmonics, which the sheets leave unanswered.
_MAX_UNROUND = 0.03


def sheets_of(antenna: Antenna) -> list[HeightReflector]:
    """The reflectors of a round antenna, in their order, and then its disks."""
    disks = (plate_of(each) for each in antenna.round_bodies.values() if isinstance(each, Disk))
    return [*(each for each in antenna.reflectors if isinstance(each, HeightReflector)), *disks]


def obstacle(antenna: Antenna) -> str | None:
    """Why the method of moments cannot take this antenna, or None if it can."""
    return next(_obstacles(antenna), None)


def check_round(antenna: Antenna, tolerance: float) -> None:
    """Raise `InputError` for any `obstacle`. Warn of a feed that is less round than `tolerance`."""
    if reason := obstacle(antenna):
        raise InputError(
            f'analysis.method = "full_wave" is for round mirrors and disks with a round feed on the z axis, '
            f"up to {MAX_WAVELENGTHS:g} wavelengths wide. Here {reason}. Change that, or remove the key."
        )
    if (share := max(share for _, share in _feeds(antenna))) > tolerance:
        warn(
            f"The feed is not quite round: {power_db(share**2):.0f} dB of its field is in other harmonics "
            "than the first. The full-wave solver leaves those out, and so may err by as much."
        )


def _obstacles(antenna: Antenna) -> Iterator[str]:
    wavelength, count = min(antenna.wavelengths), len(antenna.reflectors)
    for index in range(len(antenna.bodies)):
        if not isinstance(antenna.round_bodies.get(index), Disk):
            yield f"blockage #{index + 1} is no disk"
    names = [*map(antenna.name, range(count)), *(f"blockage #{i + 1}" for i in antenna.round_bodies)]
    disks = sheets_of(antenna)[count:]
    for case, own in enumerate(antenna.cases):
        for name, sheet in zip(names, (*antenna.in_case(case).reflectors, *disks), strict=False):
            if reason := why_not_round(sheet, wavelength):
                yield f"{name} {reason}" + f" in case {own.name!r}" * bool(case)
    widths = [each.diameter / wavelength for each in sheets_of(antenna)]
    if (widest := max(widths)) > MAX_WAVELENGTHS:
        yield f"{names[widths.index(widest)]} is {widest:.0f} wavelengths wide"
    if sum(widths) > 1.5 * MAX_WAVELENGTHS:
        yield f"the mirrors and disks together are {sum(widths):.0f} wavelengths wide"
    for name, share in _feeds(antenna):
        if share > _MAX_UNROUND:
            yield (
                f"{name} is off the axis, tilted, or has a pattern that is not round: "
                f"{power_db(share**2):.0f} dB of its field is in other harmonics than the first"
            )


def _feeds(antenna: Antenna) -> Iterator[tuple[str, float]]:
    """What to call the feed of each listed channel, and its `unround_share` on the first reflector."""
    for channel in range(len(antenna.channels)):
        own = antenna.channels[channel]
        name = "the feed" if len(antenna.feeds) == 1 else f"the feed of beam {antenna.beam_name(own.beam)!r}"
        name += f" in case {antenna.cases[own.case].name!r}" * bool(own.case)
        yield name, unround_share(antenna.source(channel), sheets_of(antenna)[0])
