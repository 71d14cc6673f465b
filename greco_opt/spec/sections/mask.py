"""The `[[mask]]` and `[platform]` tables."""

import math
import re
from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from greco_opt.base.conventions import EnvelopeName
from greco_opt.base.limits import LIMIT_KEYS, Limit
from greco_opt.spec.fields import Flag, Number, Positive, Section
from greco_opt.spec.sections.region import ConeRegion, CutRegion, LonLat, RegionSpec, is_on_earth

MAX_MASKS = 1024
MAX_LEVEL_DB = 200


def _envelope_name(name: Any) -> Any:
    """`ITU-R S.580`, `s580`, `47 CFR 25.209` and the like, as the edition that they stand for."""
    plain = re.sub(r"[\W_]", "", str(name).lower())
    if found := re.fullmatch(r"(?:fcc|47cfr)?25209(ku)?", plain):
        return "FCC-25.209" + "-Ku" * bool(found[1])
    found = re.fullmatch(r"(?:rec)?(?:itur?)?s?(465|580)6?", plain)
    return f"S.{found[1]}-6" if found else name


_Db = Annotated[Number, Field(ge=-MAX_LEVEL_DB, le=MAX_LEVEL_DB)]
# The tags keep pydantic from reporting one mistake once for each form.
_Level = Annotated[
    Annotated[_Db, Tag("number")] | Annotated[tuple[_Db, ...], Tag("list")],
    Discriminator(lambda level: "list" if isinstance(level, list | tuple) else "number"),
]
PointingError = Annotated[Number, Field(ge=0, le=10)]


class Allowance(Section):
    """How far a mask's ceiling may be passed, and on how much of its region."""

    db: Annotated[Number, Field(gt=0, le=60)]
    """The most by which it may be passed."""
    share: Annotated[Number, Field(gt=0, lt=1)]
    """The share of a cut's range of angles, or of an area's solid angle, on which it may be passed."""


class Mask(Section):
    """Limits on the pattern over one region.

    A mask needs at least one limit. On a cut or a cone, a limit may list one value a knot, and is linear in
    dB between them.
    """

    name: Annotated[str, Field(min_length=1, max_length=200)]
    """Different for each mask."""
    region: RegionSpec | None = None
    """Where the limits hold. Only a mask whose one limit is an envelope may go without: it then holds over
    the whole sphere.
    """
    min_gain_dbi: _Level | None = None
    """Co-polar floor."""
    max_gain_dbi: _Level | None = None
    """Co-polar ceiling."""
    max_cross_dbi: _Level | None = None
    """Cross-polar ceiling."""
    min_xpd_db: _Level | None = None
    """Floor on co-polar over cross-polar gain in the same direction."""
    min_isolation_db: _Level | None = None
    """Floor on the beam's co-polar gain over the summed power of the interferers in that polarisation."""
    min_relative_db: _Level | None = None
    """Floor on co-polar gain over the beam's own co-polar peak."""
    max_relative_db: _Level | None = None
    """Ceiling on co-polar gain over the beam's own co-polar peak."""
    min_power_share: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """The least share of all radiated power that is co-polar and within the region: the beam efficiency. Its
    margin is a ratio of shares, in dB.
    """
    min_eirp_dbw: _Level | None = None
    """Floor on co-polar gain, less `link.loss_db`, plus `link.power_w`."""
    min_g_over_t_db: _Level | None = None
    """Floor on co-polar gain, less `link.loss_db`, over the system temperature, at each elevation."""
    max_axial_ratio_db: _Level | None = None
    """Ceiling on a circular beam's 20 log((r + 1)/(r - 1)), where r is co- over cross-polar field. It is held
    as a floor on XPD, so its weight and price count dB of XPD.
    """
    envelope: Annotated[EnvelopeName, BeforeValidator(_envelope_name)] | None = None
    """A sidelobe envelope about the z axis, as a co-polar ceiling. Spellings such as `ITU-R S.580` name the
    same edition.
    """
    allowance: Allowance | None = None
    """Lets the mask's one ceiling be passed a little, on a share of the region."""
    required: Flag = False
    """True makes the mask a constraint: it is to be met, and margin beyond that is worth nothing. The other
    masks are goals. If all are required, all are goals as well.
    """
    weight: Annotated[Number, Field(ge=1e-3, le=1e3)] = 1.0
    """The optimiser maximises the worst of weight × margin."""
    frequencies_ghz: Annotated[tuple[Positive, ...], Field(min_length=1)] | None = None
    """Those of the spec's frequencies at which the mask holds. Default: all, unless it lists `bands`."""
    bands: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The names of the bands in which the mask holds. Default: all, and any listed frequency outside them,
    unless it lists `frequencies_ghz`.
    """
    cases: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The names of the cases in which the mask holds. Default: all. The spec as written is `nominal`."""
    beams: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The names of the beams for which the mask holds. Default: all."""
    interferers: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The beams that count against `min_isolation_db`. Default: all. No beam counts against itself."""
    pointing_error_deg: PointingError | None = None
    """Every limit holds for any mispointing up to this angle. An area grows on every side, a station becomes
    a disc, and a cut grows along its own plane. A level that varies takes its tightest value within reach.
    Default: the platform's, or 0.
    """

    @model_validator(mode="after")
    def _limits_fit_region(self) -> Self:
        levels = {kind.key: level for kind in Limit if (level := getattr(self, kind.key)) is not None}
        has_own_levels = getattr(self.region, "path", None) is not None
        levels.pop(Limit.ALLOWANCE.key, None)
        if not levels and self.envelope is None and not has_own_levels:
            raise ValueError(f"{self.name!r} sets no limit. Give {', '.join(LIMIT_KEYS)} or envelope")
        if self.interferers and self.min_isolation_db is None and not has_own_levels:
            raise ValueError(f"{self.name!r} has interferers and no min_isolation_db. Add it, or remove them")
        if levels and self.region is None:
            raise ValueError(f"{self.name!r} has no region. Add region = {{ kind = ... }}")
        ratios = self.max_axial_ratio_db
        if ratios is not None and min(ratios if isinstance(ratios, tuple) else [ratios], default=1) <= 0:
            raise ValueError(
                f"max_axial_ratio_db of {self.name!r} must be over 0 dB, which is a perfect circle"
            )
        for key, level in levels.items():
            if not isinstance(level, tuple):
                continue
            if not isinstance(self.region, CutRegion | ConeRegion):
                raise ValueError(
                    f"{key} of {self.name!r} is a list, which only a cut or a cone takes. Give one number"
                )
            if len(level) != len(self.region.theta_deg):
                raise ValueError(
                    f"{key} of {self.name!r} has {len(level)} values for {len(self.region.theta_deg)} "
                    "knots in theta_deg. Give one value a knot"
                )
        return self

    @model_validator(mode="after")
    def _floor_under_ceiling(self) -> Self:
        knots = self.region.theta_deg if isinstance(self.region, CutRegion | ConeRegion) else (None,)

        def levels(kind: Limit, default: float) -> tuple[float, ...]:
            level = default if (given := getattr(self, kind.key)) is None else given
            return level if isinstance(level, tuple) else (level,) * len(knots)

        if max(levels(Limit.RELATIVE_FLOOR, 0)) > 0:
            raise ValueError(f"min_relative_db of {self.name!r} is above the peak. Give a level under 0 dB")
        for low, high in ((Limit.FLOOR, Limit.CEILING), (Limit.RELATIVE_FLOOR, Limit.RELATIVE_CEILING)):
            for knot, floor, ceiling in zip(
                knots, levels(low, -math.inf), levels(high, math.inf), strict=True
            ):
                if floor > ceiling:
                    where = "" if knot is None else f" at θ = {knot:g}°"
                    raise ValueError(
                        f"the floor, {low.key} = {floor:g}, is above its ceiling, "
                        f"{high.key} = {ceiling:g}{where}. Lower the floor or raise the ceiling"
                    )
        if min(levels(Limit.RELATIVE_CEILING, -1)) > 0:
            raise ValueError(f"max_relative_db of {self.name!r} is above the peak. Give a level under 0 dB")
        return self


class Platform(Section):
    """A geostationary satellite, 42,164.17 km from the centre of the WGS-84 ellipsoid.

    Places on the Earth are [longitude, latitude] in degrees, geodetic, with west and south negative.
    """

    longitude_deg: Annotated[Number, Field(ge=-360, le=360)]
    """Orbital position, in degrees east."""
    aim_lon_lat_deg: LonLat | None = None
    """The place that the antenna's z axis points at. Default: the point below the satellite."""
    rotation_deg: Number = 0.0
    """Turn of the antenna about z, from x toward y. At 0, x points east, parallel to the equator's plane, and
    y south.
    """
    pointing_error_deg: PointingError = 0.0
    """Every mask's region grows by this angle, unless the mask gives its own."""


def pointing_error_deg(mask: Mask, platform: Platform | None) -> float:
    """The angle by which the mask's region grows."""
    if mask.pointing_error_deg is not None:
        return mask.pointing_error_deg
    return platform.pointing_error_deg if platform else 0.0


def frequency_index(frequency_ghz: float, frequencies_ghz: Sequence[float]) -> int | None:
    """Where a frequency stands among the spec's, or None."""
    matches = (
        i for i, known in enumerate(frequencies_ghz) if math.isclose(known, frequency_ghz, rel_tol=1e-6)
    )
    return next(matches, None)


def check_masks(masks: Sequence[Mask], frequencies_ghz: Sequence[float], platform: Platform | None) -> None:
    """Raise ValueError where the masks disagree with each other's names or with the rest of the spec."""
    if len(masks) > MAX_MASKS:
        raise ValueError(f"{len(masks)} masks exceed the limit of {MAX_MASKS}. Merge them, or use a table")
    names = [mask.name for mask in masks]
    for mask in masks:
        if names.count(mask.name) > 1:
            raise ValueError(f"two masks have the name {mask.name!r}. Give each its own name")
        if platform is None and is_on_earth(mask.region):
            raise ValueError(
                f"mask {mask.name!r} lies on the Earth, and the spec has no [platform]. "
                "Add one, with longitude_deg and aim_lon_lat_deg"
            )
        for frequency in mask.frequencies_ghz or ():
            if frequency_index(frequency, frequencies_ghz) is None:
                raise ValueError(
                    f"mask {mask.name!r} lists {frequency:g} GHz, which the spec's frequencies_ghz lacks. "
                    "Add it there, or remove it from the mask"
                )


def check_names(masks: Sequence[Mask], key: str, table: str, names: Sequence[str]) -> None:
    """Raise ValueError where the masks' `key` lists a name twice, or one that the spec's `table` lacks."""
    for mask in masks:
        listed = getattr(mask, key) or ()
        for name in listed:
            if name not in names:
                known = f"Use {', '.join(map(repr, names))}" if names else "Add it there, or remove the key"
                raise ValueError(
                    f"mask {mask.name!r}: {key} has the name {name!r}, which {table} lacks. {known}"
                )
            if listed.count(name) > 1:
                raise ValueError(f"mask {mask.name!r}: {key} lists {name!r} twice. Remove one")
