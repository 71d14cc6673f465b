"""One mask: limits on the pattern over a set of directions."""

from collections.abc import Callable
from dataclasses import dataclass

from greco_opt.base.arrays import Floats
from greco_opt.mask.parts import Part
from greco_opt.mask.regions.cuts import Cut
from greco_opt.mask.regions.region import Region


@dataclass(frozen=True, eq=False)
class Mask:
    """A `[[mask]]` table of the spec, with its files read and its angles in radians."""

    name: str
    weight: float
    pointing_error: float
    region: Region | None
    """All of it that is not single stations, pointing error included."""
    cut: Cut | None
    """The plane that it is stated on, if its region is a cut."""
    parts: tuple[Part, ...]
    """Its limits, channel by channel: at listed frequencies, and at the edges of its bands."""
    notes: tuple[str, ...]
    """What was read from its file of stations, a sentence each."""
    is_required: bool = False
    """Whether it is a constraint and not a goal. False for all where every mask is marked required."""
    is_marked_required: bool = False
    """The spec's own `required`."""
    territories: tuple[str, ...] = ()
    """The names of the outlying territories that its countries bring into view."""
    homeland_parts: tuple[Part, ...] = ()
    """What `parts` would be without those. Empty if there are none."""
    interferers: tuple[int, ...] = ()
    """The beams that count against its isolation, each against all but itself. Empty without that limit."""
    band_parts: tuple[Part, ...] = ()
    """Its limits between the edges of its bands, each of one kind. Their channel is an `inside_band`."""
    envelope_start: Callable[[Floats], Floats] | None = None
    """From frequencies in GHz to the θ from which its envelope holds at each."""
    has_log_theta: bool = False
    """Whether its levels are straight against log θ, as an envelope's are."""
