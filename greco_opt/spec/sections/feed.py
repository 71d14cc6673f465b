"""The `[feed]` table."""

from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator

from greco_opt.base.conventions import OFF_DB, Polarization
from greco_opt.spec.feed_folder import find_feed_file
from greco_opt.spec.fields import LENGTH, Flag, LengthUnit, Number, Pair, Positive, Section, Triple

MAX_ELEMENTS = 2048

Exponent = Annotated[Number, Field(ge=0, le=1e5)]
Normalization = Literal["auto", "file", "power"]
TaperDb = Annotated[Number, Field(ge=-100, lt=0)]

# The library's computed horns, and the keys that size each.
HORN_SIZES = {
    "circular_waveguide": ("diameter",),
    "corrugated_horn": ("diameter", "length"),
    "pyramidal_horn": ("width", "height", "length"),
}


class PointFeed(Section):
    """What every feed at a finite distance has."""

    position: Annotated[Triple | None, LENGTH] = None
    """Defaults to the paraboloid's focus, where there is no subreflector."""
    aim: Annotated[Triple | None, LENGTH] = None
    """A point on the feed's axis. Defaults to the first reflector, unshaped, above its rim's centre."""
    euler_deg: Triple | None = None
    """Instead of `aim`: turns of the antenna frame about z, the new y and the new z."""
    dual_polarized: Flag = False
    """True adds the orthogonal polarisation from the same feed, and masks hold for both."""
    polarization_angle_deg: Annotated[Number, Field(ge=-180, le=180)] = 0.0
    """Turns the beam's linear polarisation and its co-polar reference about z, from x toward y."""

    @model_validator(mode="after")
    def _one_orientation(self) -> Self:
        if self.aim is not None and self.euler_deg is not None:
            raise ValueError("both aim and euler_deg are given. Keep one")
        return self


class CosQFeed(PointFeed):
    """A field of cos^q θ in front, and none behind."""

    kind: Literal["cos_q"]
    polarization: Polarization = "x"
    """The feed's own polarisation."""
    q: Exponent | None = None
    q_e: Exponent | None = None
    """With `q_h`, instead of `q`: the exponent in the E plane."""
    q_h: Exponent | None = None
    """With `q_e`: the exponent in the H plane."""
    taper_db: TaperDb | None = None
    """Instead of `q`: the pattern's level at `taper_angle_deg`, negative."""
    taper_angle_deg: Annotated[Number, Field(ge=0.5, lt=90)] | None = None

    @model_validator(mode="after")
    def _one_width(self) -> Self:
        names = ("q", "q_e", "q_h", "taper_db", "taper_angle_deg")
        given = [name for name in names if getattr(self, name) is not None]
        if given not in (["q"], ["q_e", "q_h"], ["taper_db", "taper_angle_deg"]):
            found = ", ".join(given) or "none of them"
            raise ValueError(f"give q, or q_e with q_h, or taper_db with taper_angle_deg (found {found})")
        return self


class GaussianFeed(PointFeed):
    """A Gaussian beam: a Huygens source at a complex position, near field included."""

    kind: Literal["gaussian"]
    polarization: Polarization = "x"
    """The feed's own polarisation."""
    taper_db: TaperDb | None = None
    """The far field's level at `taper_angle_deg`, negative."""
    taper_angle_deg: Annotated[Number, Field(ge=0.5, lt=180)] | None = None
    waist_radius: Annotated[Positive | None, LENGTH] = None
    """Instead of the taper: where the field at the waist falls to 1/e. It holds at every frequency."""
    waist_distance: Annotated[Number, LENGTH] = 0.0
    """With `waist_radius`: how far ahead of `position` the waist lies. The beam converges up to there."""

    @model_validator(mode="after")
    def _one_width(self) -> Self:
        given = [name for name in ("taper_db", "taper_angle_deg", "waist_radius") if getattr(self, name)]
        if given not in (["taper_db", "taper_angle_deg"], ["waist_radius"]):
            found = ", ".join(given) or "none of them"
            raise ValueError(f"give taper_db with taper_angle_deg, or waist_radius (found {found})")
        if self.waist_distance and not self.waist_radius:
            raise ValueError("waist_distance needs waist_radius. Give that in place of the taper")
        return self


class TabulatedFeed(PointFeed):
    """What feeds from a file and from the library have."""

    polarization: Polarization | None = None
    """The feed's own polarisation. Defaults to the file's, or to x for a computed horn."""
    frequencies_ghz: Annotated[tuple[Positive, ...], Field(min_length=1)] | None = None
    """The frequency of each pattern in the file, in the file's order, where it states none."""
    normalization: Normalization = "auto"
    """`file` keeps the file's gain. `power` scales it to unit power. `auto`: `file` if it states a scale."""
    phase_center: Annotated[Triple | None, LENGTH] = None
    """The point of the pattern's frame at `position`. Default: a file's origin, a horn's phase centre."""
    rotation_deg: Number = 0.0
    """A turn of the pattern about its axis, from x toward y."""
    near_field: Flag | None = None
    """Whether it is expanded in spherical waves, to hold close to the horn. Default: only a .sph file."""


class FileFeed(TabulatedFeed):
    """A tabulated far field."""

    kind: Literal["file"]
    path: Path
    """TICRA .cut, .grd or .sph, HFSS .ffd, CST .ffs or ASCII export, FEKO .ffe, or CSV."""


class LibraryFeed(TabulatedFeed):
    """A computed horn, or a file of the user's own folder, by name."""

    kind: Literal["library"]
    name: Annotated[str, Field(min_length=1, max_length=255)]
    """circular_waveguide, corrugated_horn, pyramidal_horn, or a file's name with or without its extension."""
    folder: Path | None = None
    """The user's own feed files. Defaults to the folders in the environment variable GRECO_OPT_FEEDS."""
    diameter: Annotated[Positive | None, LENGTH] = None
    """Of a round aperture."""
    width: Annotated[Positive | None, LENGTH] = None
    """Of a pyramidal horn's aperture, in the H plane."""
    height: Annotated[Positive | None, LENGTH] = None
    """Of a pyramidal horn's aperture, in the E plane."""
    length: Annotated[Positive | None, LENGTH] = None
    """Along the axis, from the flare's apex to the aperture."""

    @model_validator(mode="after")
    def _keys_suit_the_name(self) -> Self:
        sizes = HORN_SIZES.get(self.name, ())
        unused = [key for key in ("diameter", "width", "height", "length") if key not in sizes]
        if sizes:
            unused += ["frequencies_ghz", "normalization"]
        for key in unused:
            if getattr(self, key) != type(self).model_fields[key].default:
                owner = f"{self.name}, which takes {' and '.join(sizes)}" if sizes else "a file"
                cure = "Remove it" if sizes else f"Remove it, or name one of {', '.join(HORN_SIZES)}"
                raise ValueError(f"{key} does not apply to {owner}. {cure}")
        return self


class PlaneWaveFeed(Section):
    """A plane wave of unit amplitude."""

    kind: Literal["plane_wave"]
    theta_deg: Annotated[Number, Field(ge=-180, le=180)] = 0.0
    """Direction that the wave comes from."""
    phi_deg: Number = 0.0
    polarization: Polarization = "x"


ElementSpec = CosQFeed | GaussianFeed | FileFeed | LibraryFeed
_Excitation = tuple[Annotated[Number, Field(ge=OFF_DB, le=-OFF_DB)], Number]
_OneAnElement = Field(min_length=1, max_length=MAX_ELEMENTS)


class ArrayFeed(PointFeed):
    """Equal elements in one plane, all with the array's axes. Mutual coupling is not modelled."""

    kind: Literal["array"]
    polarization: Polarization | None = None
    """The elements' own polarisation. Defaults to the file's, or to x."""
    element: Annotated[ElementSpec, Field(discriminator="kind")]
    """The kind and the pattern's keys of any point feed."""
    offsets: Annotated[tuple[Pair, ...] | None, _OneAnElement, LENGTH] = None
    """Each element's [x, y] in the feed's frame."""
    excitations: Annotated[tuple[_Excitation, ...] | None, _OneAnElement] = None
    """Each element's [dB, degrees]. Only their differences count. Default: equal."""
    path: Path | None = None
    """A CSV table with a row an element: x and y, amplitude_db and phase_deg, or all four."""
    length_unit: LengthUnit | None = None
    """Of that table's x and y, if it states none. Default: the spec's."""

    @model_validator(mode="after")
    def _elements_fit(self) -> Self:
        for key in PointFeed.model_fields:
            if getattr(self.element, key):
                raise ValueError(f"element.{key} is the whole array's. Move it out of element")
        stated = self.element.polarization if "polarization" in self.element.model_fields_set else None
        if stated and self.polarization not in (None, stated):
            raise ValueError("polarization and element.polarization differ. Keep the first")
        if self.offsets is None and self.path is None:
            raise ValueError("offsets is missing. Give [x, y] for each element, or the path of a table")
        if self.length_unit and self.path is None:
            raise ValueError("length_unit is that of a table, and there is no path. Remove it")
        if self.offsets and self.excitations and len(self.offsets) != len(self.excitations):
            raise ValueError(
                f"there are {len(self.offsets)} offsets and {len(self.excitations)} excitations. "
                "Give one [dB, degrees] for each element"
            )
        numbers: dict[Pair, int] = {}
        for number, offset in enumerate(self.offsets or (), 1):
            if (first := numbers.setdefault(offset, number)) != number:
                raise ValueError(f"offsets: elements #{first} and #{number} coincide. Move or remove one")
        return self


FeedSpec = Annotated[ElementSpec | ArrayFeed | PlaneWaveFeed, Field(discriminator="kind")]
FeedT = TypeVar("FeedT", bound=Section)


def pattern_table(feed: FeedSpec) -> ElementSpec | PlaneWaveFeed:
    """The table that gives a feed's pattern: its own, or an array's element as one feed at its centre."""
    if not isinstance(feed, ArrayFeed):
        return feed
    given = {key: getattr(feed, key) for key in (*PointFeed.model_fields, "polarization")}
    return feed.element.model_copy(update={key: value for key, value in given.items() if value is not None})


def resolve_library(feed: FeedT) -> FeedT | FileFeed:
    """A feed that depends on no folder: a user's file, found by its name, becomes a `FileFeed`."""
    if isinstance(feed, ArrayFeed):
        return feed.model_copy(update={"element": resolve_library(feed.element)})
    if not isinstance(feed, LibraryFeed):
        return feed
    if feed.name in HORN_SIZES:
        return feed.model_copy(update={"folder": None}) if feed.folder else feed
    shared = {key: getattr(feed, key) for key in TabulatedFeed.model_fields if key in feed.model_fields_set}
    return FileFeed(kind="file", path=find_feed_file(feed.name, feed.folder, tuple(HORN_SIZES)), **shared)
