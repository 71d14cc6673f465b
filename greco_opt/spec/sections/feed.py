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
    """Where the feed sits. Default: the paraboloid's focus. It is needed with any other surface, and with a
    subreflector.
    """
    aim: Annotated[Triple | None, LENGTH] = None
    """A point on the feed's axis. Default: the first reflector, unshaped, above its rim's centre."""
    euler_deg: Triple | None = None
    """Instead of `aim`: turns of the antenna frame about z, the new y and the new z."""
    dual_polarized: Flag = False
    """True adds the orthogonal polarisation, and masks hold for both. A linear pattern is turned by a quarter
    and a circular one is mirrored, which is right for a round or square horn. An array's elements turn where
    they stand, with the same excitations.
    """
    polarization_angle_deg: Annotated[Number, Field(ge=-180, le=180)] = 0.0
    """Turns the beam's linear polarisation and its co-polar reference about z, from x toward y. The .cut and
    .grd files keep their x and y components.
    """

    @model_validator(mode="after")
    def _one_orientation(self) -> Self:
        if self.aim is not None and self.euler_deg is not None:
            raise ValueError("both aim and euler_deg are given. Keep one")
        return self


class CosQFeed(PointFeed):
    """A field of cos^q θ in front, and none behind."""

    kind: Literal["cos_q"]
    polarization: Polarization = "x"
    """The feed's own polarisation. A circular one changes hand at each reflector."""
    q: Exponent | None = None
    """The exponent. Give `q`, or `q_e` with `q_h`, or `taper_db` with `taper_angle_deg`."""
    q_e: Exponent | None = None
    """With `q_h`, instead of `q`: the exponent in the E plane."""
    q_h: Exponent | None = None
    """With `q_e`: the exponent in the H plane."""
    taper_db: TaperDb | None = None
    """Instead of `q`: the pattern's level at `taper_angle_deg`, negative."""
    taper_angle_deg: Annotated[Number, Field(ge=0.5, lt=90)] | None = None
    """The angle from the feed's axis at which `taper_db` holds."""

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
    """The feed's own polarisation. A circular one changes hand at each reflector."""
    taper_db: TaperDb | None = None
    """The far field's level at `taper_angle_deg`, negative. Give both, or `waist_radius`."""
    taper_angle_deg: Annotated[Number, Field(ge=0.5, lt=180)] | None = None
    """The angle from the feed's axis at which `taper_db` holds."""
    waist_radius: Annotated[Positive | None, LENGTH] = None
    """Instead of the taper: where the field at the waist falls to 1/e. It holds at every frequency."""
    waist_distance: Annotated[Number, LENGTH] = 0.0
    """With `waist_radius`: how far ahead of `position` the waist lies. Up to there the beam converges, as
    after a lens, and a mirror may stand in it. Shadows are still cast from `position`.
    """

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
    """The feed's own polarisation. It names the co-polar reference and does not change a file's field, so one
    that contradicts the file is refused. Default: the state that holds most of the file's main beam, or `x`
    for a computed horn.
    """
    frequencies_ghz: Annotated[tuple[Positive, ...], Field(min_length=1)] | None = None
    """The frequency of each pattern in the file, in the file's order. It is needed where the file holds
    several and states none, and it replaces any that the file states.
    """
    normalization: Normalization = "auto"
    """`file` keeps the file's gain, so that the feed's losses count. `power` scales it to unit power, so that
    gain is directivity. `auto` is `file` where the file states a scale of gain.
    """
    phase_center: Annotated[Triple | None, LENGTH] = None
    """The point of the pattern's frame that sits at `position`. It turns with `rotation_deg`. Default: a
    file's origin, or a computed horn's phase centre, for which [0, 0, 0] is the middle of the aperture.
    """
    rotation_deg: Number = 0.0
    """A turn of the pattern about its axis, from x toward y: 90 makes an x horn a y horn."""
    near_field: Flag | None = None
    """True expands the pattern in spherical waves about `position`, so that it holds close to the horn.
    Default: true only for a .sph file.
    """


class FileFeed(TabulatedFeed):
    """A tabulated far field."""

    kind: Literal["file"]
    path: Path
    """TICRA .cut, .grd or .sph, HFSS .ffd, CST .ffs or ASCII export, FEKO .ffe, or CSV."""


class LibraryFeed(TabulatedFeed):
    """A computed horn, or a file of the user's own folder, by name."""

    kind: Literal["library"]
    name: Annotated[str, Field(min_length=1, max_length=255)]
    """`circular_waveguide` (TE11, with no reflection at the mouth), `corrugated_horn` (balanced HE11),
    `pyramidal_horn` (TE10), or the name of a file in `folder`. Give its extension where two share the name,
    or it is a computed horn's.
    """
    folder: Path | None = None
    """Your own feed files. Default: the folders in the environment variable GRECO_OPT_FEEDS, which are
    separated as in PATH.
    """
    diameter: Annotated[Positive | None, LENGTH] = None
    """A round aperture's, above its mode's cut-off. Default: 0.75 wavelengths for the waveguide, and 3 for
    the corrugated horn.
    """
    width: Annotated[Positive | None, LENGTH] = None
    """A pyramidal horn's aperture in the H plane. Default: 2.6 wavelengths."""
    height: Annotated[Positive | None, LENGTH] = None
    """The same in the E plane. Default: three quarters of `width`. A circularly polarised horn must be
    square, and is by default.
    """
    length: Annotated[Positive | None, LENGTH] = None
    """Along the axis, from the flare's apex to the aperture. It is at least the aperture's size. Default:
    twice that.
    """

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
    """A plane wave of unit amplitude, for scattering."""

    kind: Literal["plane_wave"]
    theta_deg: Annotated[Number, Field(ge=-180, le=180)] = 0.0
    """θ of the direction that the wave comes from."""
    phi_deg: Number = 0.0
    """φ of that direction."""
    polarization: Polarization = "x"
    """`x` and `y` are the Ludwig 3 vectors of the direction that the wave comes from."""


ElementSpec = CosQFeed | GaussianFeed | FileFeed | LibraryFeed
_Excitation = tuple[Annotated[Number, Field(ge=OFF_DB, le=-OFF_DB)], Number]
_OneAnElement = Field(min_length=1, max_length=MAX_ELEMENTS)


class ArrayFeed(PointFeed):
    """Equal elements in one plane, all with the array's axes. Mutual coupling is not modelled."""

    kind: Literal["array"]
    polarization: Polarization | None = None
    """The elements' own polarisation. Default: the file's, or `x`."""
    element: Annotated[ElementSpec, Field(discriminator="kind")]
    """The `kind` and the pattern's keys of any point feed. Position and aim are the array's."""
    offsets: Annotated[tuple[Pair, ...] | None, _OneAnElement, LENGTH] = None
    """Each element's [x, y] in the feed's frame. It is needed unless the table has them."""
    excitations: Annotated[tuple[_Excitation, ...] | None, _OneAnElement] = None
    """Each element's [dB, degrees], at every frequency. Only their differences count, and one at -300 dB is
    off. They override a table's. Default: equal.
    """
    path: Path | None = None
    """A table with a row an element, such as a run's excitations.csv. Its columns are `x` and `y`;
    `amplitude_db` or `amplitude_linear` (a ratio of fields) with `phase_deg`, or else `re` and `im`; or both
    sets. A column `element`, `port` or `id` sorts the rows.
    """
    length_unit: LengthUnit | None = None
    """The unit of that table's x and y, if it states none. Default: the spec's."""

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
