"""A design's contour lines on the Earth, exported as GXT or KML."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.errors import InputError, warn
from greco_opt.base.files import write_atomically
from greco_opt.base.limits import Limit
from greco_opt.build.case import Case
from greco_opt.em.channels import Channels, Port
from greco_opt.formats.coverage.footprint import Footprint
from greco_opt.formats.coverage.gxt import GAIN_DECIMALS, gxt_text
from greco_opt.formats.coverage.kml_contours import kml_bytes
from greco_opt.mask.earth.contour_lines import DiscPattern, cut_at_antimeridian
from greco_opt.mask.earth.contours import DROPS_DB
from greco_opt.mask.earth.view import EarthView
from greco_opt.mask.regions import chart
from greco_opt.report.beams import named
from greco_opt.spec.sections.mask import frequency_index

GXT, KML = ".gxt", ".kml"
_FILING_DROPS_DB = (2, 4, 6, 10, 20)


def export_gxt(
    case: Case, path: Path, title: str, port: Port, frequency_ghz: float | None, levels_dbi: Sequence[float]
) -> str:
    """Write one port's contours at one frequency, by default the first listed. Returns that in words."""
    channel, view = _channels(case.antenna.channels, port, frequency_ghz)[0], earth_view(case, port, path)
    pattern = _disc_pattern(case, view, channel)
    place, peak_dbi = pattern.peak()
    # The lines follow the gains as the file rounds them.
    peak_dbi = round(peak_dbi, GAIN_DECIMALS)
    levels = [round(each, GAIN_DECIMALS) for each in levels_dbi or peak_dbi - np.array(_FILING_DROPS_DB)]
    name = case.antenna.beam_names[port.beam] if case.antenna.beam_names else ""
    footprint = Footprint(name, place, peak_dbi, _contours(pattern, levels))
    _refuse_empty([footprint])
    if levels_dbi and max(levels_dbi) < 0 < peak_dbi:
        warn(f"--levels are in dBi, and not relative to the peak. For that, add {peak_dbi:.2f} to each.")
    write_atomically(path, gxt_text(footprint, title, view.longitude_deg, _is_receiving(case, channel)))
    return f"contours at {case.antenna.channels[channel].frequency_ghz:.5g} GHz"


def export_kml(
    case: Case,
    path: Path,
    title: str,
    ports: Sequence[Port],
    frequency_ghz: float | None,
    levels_dbi: Sequence[float],
) -> None:
    """Write each port's contours at one frequency, or by default at each listed one."""
    antenna, footprints = case.antenna, []
    for port in ports:
        for channel in _channels(antenna.channels, port, frequency_ghz):
            pattern = _disc_pattern(case, earth_view(case, port, path), channel)
            place, peak_dbi = pattern.peak()
            contours = _contours(pattern, levels_dbi or [round(peak_dbi) - drop for drop in DROPS_DB])
            cut = {
                level: [piece for line in lines for piece in cut_at_antimeridian(line)]
                for level, lines in contours.items()
            }
            words = [*named(antenna, *port).values(), f"{antenna.channels[channel].frequency_ghz:.5g} GHz"]
            footprints.append(Footprint(", ".join(words), place, round(peak_dbi, GAIN_DECIMALS), cut))
    _refuse_empty(footprints)
    write_atomically(path, kml_bytes(title, footprints))


def earth_view(case: Case, port: Port, path: Path) -> EarthView:
    """That of the port's load case. Raises `InputError`, which names `path`, without a platform."""
    if (view := case.masks.views[port.case]) is None:
        raise InputError(f"{path}: contours on the Earth need a [platform] in the spec. Add one.")
    return view


def _channels(channels: Channels, port: Port, frequency_ghz: float | None) -> list[int]:
    """The port's at that frequency, listed or in a band, or else at every listed one."""
    listed = channels.of_port(port)
    if frequency_ghz is None:
        return listed
    if (index := frequency_index(frequency_ghz, channels.frequencies_ghz)) is not None:
        return [listed[index]]
    for number, band in enumerate(channels.bands):
        if band.holds(frequency_ghz):
            steps = channels.steps(listed[0], number)
            return [int(steps[np.abs(channels.frequency_ghz(steps) - frequency_ghz).argmin()])]
    known = [f"{each:g}" for each in channels.frequencies_ghz]
    known += [f"{band.low_ghz:g} to {band.high_ghz:g}" for band in channels.bands]
    raise InputError(
        f"--frequency-ghz is {frequency_ghz:g}, and the design has {', '.join(known)} GHz. Give one of those."
    )


def _disc_pattern(case: Case, view: EarthView, channel: int) -> DiscPattern:
    def amplitude(directions: Floats) -> Floats:
        return np.abs(case.solver.co_cross(*chart.to_angles(chart.from_vectors(directions)), channel)[0])

    beamwidth = case.antenna.channels[channel].wavelength / case.antenna.reflector.diameter
    return DiscPattern(view, amplitude, beamwidth)


def _contours(pattern: DiscPattern, levels_dbi: Sequence[float]) -> dict[float, list[Floats]]:
    """Those that the Earth has, the highest first."""
    levels = sorted(set(map(float, levels_dbi)), reverse=True)
    return {level: lines for level, lines in zip(levels, pattern.contours(levels), strict=True) if lines}


def _refuse_empty(footprints: Sequence[Footprint]) -> None:
    if not any(each.contours for each in footprints):
        peak_dbi = max(each.peak_dbi for each in footprints)
        raise InputError(
            f"No contour crosses the Earth, where the peak is {peak_dbi:.1f} dBi. Give other --levels."
        )


def _is_receiving(case: Case, channel: int) -> bool:
    """Whether the beam has a limit on G/T at that frequency, and none on EIRP."""
    channels = case.antenna.channels
    own = channels[channel]
    bands = [index for index, band in enumerate(channels.bands) if band.holds(own.frequency_ghz)]
    holding = {channel, *(int(channels.steps(channel, band)[1]) for band in bands)}
    parts = (*case.masks.parts, *case.masks.band_parts)
    stated = {part.restatement.stated for part in parts if part.restatement and part.channel in holding}
    return Limit.G_OVER_T in stated and Limit.EIRP not in stated
