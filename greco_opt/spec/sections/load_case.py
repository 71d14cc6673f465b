"""The `[[case]]` and `[link]` tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from greco_opt.base.conventions import NOMINAL, SUBREFLECTOR
from greco_opt.spec.fields import LENGTH, LengthUnit, Named, Number, Positive, Section, Triple
from greco_opt.spec.sections.mask import Platform, PointingError
from greco_opt.spec.sections.region import LonLat

MAX_CASES = 16


class Link(Section):
    """What turns gain into EIRP and G/T."""

    power_w: Positive | None = None
    """The amplifier's power, for `min_eirp_dbw`."""
    loss_db: Annotated[Number, Field(ge=0, le=60)] = 0.0
    """The loss between the feed and the amplifier or receiver."""
    system_temperature_k: Positive | None = None
    """A fixed temperature at the receiver, as on a satellite, for `min_g_over_t_db`."""


class PlatformChanges(Section):
    """The keys of `[platform]` that differ in a case."""

    longitude_deg: Annotated[Number, Field(ge=-360, le=360)] | None = None
    """Another orbit slot, in degrees east."""
    aim_lon_lat_deg: LonLat | None = None
    """As in `[platform]`."""
    rotation_deg: Number | None = None
    """As in `[platform]`."""
    pointing_error_deg: PointingError | None = None
    """As in `[platform]`."""


class LoadCase(Section):
    """A state of the antenna in which the masks must hold too: hot, cold, or at another orbit slot."""

    name: Annotated[str, Field(min_length=1, max_length=200)]
    """Any but `nominal`, which is the spec as written."""
    displacements: Annotated[dict[str, Path], AfterValidator(Named)] | None = None
    """For `reflector`, `subreflector_1` and so on: a table of x, y, z, dx, dy and dz, or of x, y and dz, in
    that mirror's own frame. `ux`, `u1` or `t1` may stand for dx, and so on. The table needs 16 rows, must
    cover the mirror, and may move it by 2% of its width.
    """
    length_unit: LengthUnit | None = None
    """The unit of those tables' columns that state none. Default: the spec's."""
    feed_shift: Annotated[Triple | None, LENGTH] = None
    """[x, y, z], by which every feed moves."""
    platform: PlatformChanges | None = None
    """The keys of `[platform]` that change."""


def mirror_names(subreflectors: int) -> list[str]:
    """The keys of `displacements`, in the order in which the wave meets the mirrors."""
    return [*map(SUBREFLECTOR.format, range(1, subreflectors + 1)), "reflector"]


def platform_in(case: LoadCase | None, platform: Platform | None) -> Platform | None:
    """The spec's `platform` as a case changes it. None is the nominal case."""
    if case is None or case.platform is None or platform is None:
        return platform
    return platform.model_copy(update=case.platform.model_dump(exclude_none=True))


def check_cases(
    cases: Sequence[LoadCase], subreflectors: int, has_platform: bool, has_point_feeds: bool
) -> None:
    """Raise ValueError where a case disagrees with another, or with the rest of the spec."""
    names, mirrors = [NOMINAL], mirror_names(subreflectors)
    for case in cases:
        where = f"case {case.name!r}"
        if case.name in names:
            owner = "the spec as written" if case.name == NOMINAL else "another case"
            raise ValueError(f"{where} has the name of {owner}. Give it its own")
        names.append(case.name)
        if not (case.displacements or case.feed_shift or (case.platform and case.platform.model_fields_set)):
            raise ValueError(f"{where} changes nothing. Give it displacements, feed_shift or platform")
        for mirror in case.displacements or ():
            if mirror not in mirrors:
                raise ValueError(f"{where}: displacements has the key {mirror!r}. Use {' or '.join(mirrors)}")
        if case.length_unit and not case.displacements:
            raise ValueError(f"{where}: length_unit is that of its displacements, and it has none. Remove it")
        if case.platform and not has_platform:
            raise ValueError(f"{where} changes the platform, and the spec has no [platform]. Add one")
        if case.feed_shift and not has_point_feeds:
            raise ValueError(f"{where}: a plane wave has no position to shift. Remove feed_shift")
