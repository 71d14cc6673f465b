"""A spec's channels, and those in which each of its masks holds."""

from greco_opt.em.channels import Band, Channels
from greco_opt.spec.beams import feeds_of
from greco_opt.spec.model import Spec
from greco_opt.spec.sections.mask import Mask, frequency_index


def build_bands(spec: Spec) -> tuple[Band, ...]:
    """In the spec's order."""
    return tuple(Band(name, *edges) for name, edges in (spec.bands_ghz or {}).items())


def build_channels(spec: Spec) -> Channels:
    """Those that the spec's antenna has."""
    polarizations = tuple(1 + getattr(feed, "dual_polarized", False) for feed in feeds_of(spec))
    return Channels(spec.frequencies_ghz, polarizations, 1 + len(spec.case), build_bands(spec))


def held_bands(mask: Mask, channels: Channels) -> list[int]:
    """The indices of the bands in which a mask holds."""
    names = mask.bands or (() if mask.frequencies_ghz else [band.name for band in channels.bands])
    return [index for index, band in enumerate(channels.bands) if band.name in names]


def held_frequencies(mask: Mask, channels: Channels) -> list[int]:
    """The listed frequencies at which a mask holds, and any other edges of its bands, as in `Channel`."""
    listed = channels.frequencies_ghz
    held = {
        frequency_index(each, listed) or 0 for each in mask.frequencies_ghz or (() if mask.bands else listed)
    }
    for band in held_bands(mask, channels):
        held |= {index for index, each in enumerate(listed) if channels.bands[band].holds(each)}
        edges = map(channels.__getitem__, channels.steps(0, band)[[0, -1]])
        held |= {each.frequency for each in edges if each.frequency_ghz not in listed}
    return sorted(held)
