"""The spec as a whole."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from greco_opt.base.conventions import NOMINAL
from greco_opt.base.errors import InputError
from greco_opt.base.units import METRES_PER_UNIT, SPEED_OF_LIGHT
from greco_opt.spec import checks
from greco_opt.spec.fields import LengthUnit, Named, Section, scale_lengths, to_plain
from greco_opt.spec.messages import explain, shown
from greco_opt.spec.sections.beam import MAX_BEAMS, Beam, check_beams
from greco_opt.spec.sections.blockage import BodySpec
from greco_opt.spec.sections.feed import FeedSpec, resolve_library
from greco_opt.spec.sections.load_case import MAX_CASES, Link, LoadCase, check_cases
from greco_opt.spec.sections.mask import Mask, Platform, check_masks, check_names
from greco_opt.spec.sections.noise import Noise, check_noise
from greco_opt.spec.sections.reflector import Reflector
from greco_opt.spec.sections.settings import Analysis, Optimizer, Shaping
from greco_opt.spec.sections.subreflector import MAX_SUBREFLECTORS, Subreflector

FORMAT = 1
MAX_FREQUENCIES = 101
MAX_BANDS = 8
MAX_BODIES = 200

_Frequency = Annotated[float, Field(strict=True, allow_inf_nan=False), AfterValidator(checks.check_frequency)]
_Band = Annotated[tuple[_Frequency, _Frequency], AfterValidator(checks.check_band)]


class Spec(Section):
    """An antenna, what its pattern must do, and how to get there.

    A spec file is TOML, in UTF-8, UTF-16 or Windows-1252. Lengths are in `length_unit`, and every other unit
    is in the key's name. Points are in the antenna frame: the main reflector's vertex is the origin, and it
    opens toward +z. Paths are relative to the file, and may start with `~`. Write a Windows path with forward
    slashes, or in single quotes.
    """

    format: Literal[1] = 1
    """The version of this file format. A newer one is refused."""
    length_unit: LengthUnit
    """Unit of every length. A wavelength is that of `reference_frequency_ghz`."""
    frequencies_ghz: Annotated[
        tuple[_Frequency, ...],
        Field(min_length=1, max_length=MAX_FREQUENCIES),
        AfterValidator(checks.check_distinct),
    ] = ()
    """Patterns are written at each, and masks hold there. Only a spec with bands may go without: it then
    takes their edges.
    """
    bands_ghz: Annotated[dict[str, _Band], Field(max_length=MAX_BANDS), AfterValidator(Named)] | None = None
    """Each band's [lowest, highest], by its name. Masks hold at every frequency between."""
    reference_frequency_ghz: _Frequency | None = None
    """Sets the unit `wavelength`, and a library horn's default sizes and phase centre. Default: the first."""
    reflector: Reflector
    """The main reflector, unshaped."""
    subreflector: Annotated[tuple[Subreflector, ...], Field(max_length=MAX_SUBREFLECTORS)] = ()
    """Mirrors between the feed and the main reflector, in the order in which the wave meets them."""
    feed: FeedSpec | None = None
    """What lights the first reflector. A spec needs this or `beam`."""
    beam: Annotated[tuple[Beam, ...], Field(max_length=MAX_BEAMS)] = ()
    """Instead of `feed`: several named feeds that share the reflectors."""
    blockage: Annotated[tuple[BodySpec, ...], Field(max_length=MAX_BODIES)] = ()
    """Bodies in the wave's way, in the antenna frame. They may overlap, and pass through a reflector."""
    analysis: Analysis = Analysis()
    """How fields are computed."""
    shaping: Shaping = Shaping()
    """What the optimiser may change."""
    mask: tuple[Mask, ...] = ()
    """Limits on the pattern, each over a region of directions. `optimize` needs at least one."""
    platform: Platform | None = None
    """Where the antenna is, for regions on the Earth."""
    link: Link = Link()
    """What turns gain into EIRP and G/T."""
    noise: Noise | None = None
    """For a ground station's G/T, instead of a fixed temperature."""
    case: Annotated[tuple[LoadCase, ...], Field(max_length=MAX_CASES)] = ()
    """Other states of the antenna, in which the masks hold too."""
    optimizer: Optimizer = Optimizer()
    """How the search runs."""

    def __init__(self, /, **data: Any) -> None:
        """Takes the keys of a spec file, with dicts for tables. Raises InputError."""
        try:
            data = to_plain(data)
        except RecursionError:
            raise InputError("the spec is nested too deeply. Check its brackets.") from None
        _check_format(data.get("format", FORMAT))
        try:
            super().__init__(**data)
        except ValidationError as error:
            raise InputError(explain(error, Spec, data)) from None

    @classmethod
    def model_validate(cls, obj: Any, **_: Any) -> Self:
        """The same as `Spec(**obj)`."""
        if isinstance(obj, cls):
            return obj
        if not isinstance(obj, Mapping):
            raise InputError(f"a spec is a table of keys, not {shown(obj)}. To read a file, use load_spec.")
        return cls(**{str(key): value for key, value in obj.items()})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        bands = self.bands_ghz or {}
        if not (self.frequencies_ghz or bands):
            raise ValueError("frequencies_ghz is missing. Add it, or a [bands_ghz] table")
        if not self.frequencies_ghz:
            # It stays among the keys that were not set, so that it follows a change of the bands.
            self.__dict__["frequencies_ghz"] = tuple(dict.fromkeys(_edges_ghz(self)))
        unit_m = metres_per(self.length_unit, self)
        wavelengths = [wavelength / unit_m for wavelength in wavelengths_m(self)]
        checks.check_size(self.reflector, wavelengths, self.length_unit)
        for number, subreflector in enumerate(self.subreflector, 1):
            checks.check_size(subreflector, wavelengths, self.length_unit, f"subreflector #{number}: ")
        check_beams(self.feed, self.beam, self.mask)
        feeds = {"": self.feed} if self.feed else {f"beam {beam.name!r}: ": beam.feed for beam in self.beam}
        checks.check_feeds(feeds, self.reflector, bool(self.subreflector), self.shaping)
        check_masks(self.mask, self.frequencies_ghz, self.platform)
        is_point = all(feed.kind != "plane_wave" for feed in feeds.values())
        check_cases(self.case, len(self.subreflector), self.platform is not None, is_point)
        if self.noise:
            all_ghz = [*self.frequencies_ghz, *_edges_ghz(self)]
            check_noise(self.noise, self.link, self.analysis, all_ghz, is_point and not self.platform)
        check_names(self.mask, "bands", "[bands_ghz]", list(bands))
        check_names(self.mask, "cases", "[[case]]", case_names(self))
        ports = sum(1 + getattr(feed, "dual_polarized", False) for feed in feeds.values())
        counts = checks.Counts(len(self.frequencies_ghz), len(bands), len(feeds), ports, 1 + len(self.case))
        checks.check_products(counts, self.mask, len(self.blockage))
        return self


def wavelengths_m(spec: Spec) -> tuple[float, ...]:
    """The wavelength at each of the spec's frequencies, and then at the edges of each band."""
    return tuple(SPEED_OF_LIGHT / (each * 1e9) for each in (*spec.frequencies_ghz, *_edges_ghz(spec)))


def case_names(spec: Spec) -> list[str]:
    """Of the spec as written, and then of each `[[case]]`."""
    return [NOMINAL, *(each.name for each in spec.case)]


def _edges_ghz(spec: Spec) -> list[float]:
    return [edge for band in (spec.bands_ghz or {}).values() for edge in band]


def reference_frequency_ghz(spec: Spec) -> float:
    """The frequency that sets all that is stated in wavelengths."""
    return spec.reference_frequency_ghz or spec.frequencies_ghz[0]


def metres_per(unit: LengthUnit, spec: Spec) -> float:
    """The length of one `unit`."""
    if unit == "wavelength":
        return SPEED_OF_LIGHT / (reference_frequency_ghz(spec) * 1e9)
    return METRES_PER_UNIT[unit]


def in_metres(spec: Spec) -> Spec:
    """The same spec with its lengths in metres. Layers above `spec` work on this form."""
    return spec if spec.length_unit == "m" else _converted(spec)


@lru_cache(maxsize=16)
def _converted(spec: Spec) -> Spec:
    def with_unit(feed: FeedSpec) -> FeedSpec:
        """The numbers in an array's table stay as they are, so their unit must be spelt out."""
        if feed.kind == "array" and feed.path and not feed.length_unit:
            return feed.model_copy(update={"length_unit": spec.length_unit})
        return feed

    scaled = scale_lengths(_map_feeds(spec, with_unit), metres_per(spec.length_unit, spec))
    cases = tuple(
        each.model_copy(update={"length_unit": each.length_unit or spec.length_unit})
        if each.displacements
        else each
        for each in scaled.case
    )
    return scaled.model_copy(update={"length_unit": "m"} | ({"case": cases} if cases else {}))


def with_feed_file(spec: Spec) -> Spec:
    """The same spec, with a feed that is named from a user's folder given by its path instead."""
    return _map_feeds(spec, resolve_library)


def _map_feeds(spec: Spec, change: Callable[[FeedSpec], FeedSpec]) -> Spec:
    if spec.feed is not None:
        return spec.model_copy(update={"feed": change(spec.feed)})
    beams = tuple(beam.model_copy(update={"feed": change(beam.feed)}) for beam in spec.beam)
    return spec.model_copy(update={"beam": beams})


def _check_format(version: Any) -> None:
    """Comes before all else, since a newer format's keys would only read as misspelt."""
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"format is {shown(version)}, and this greco-opt reads spec format {FORMAT}. Upgrade greco-opt."
        )
    if type(version) is not int or version != FORMAT:
        raise InputError(f"format is {shown(version)}. Write format = {FORMAT}.")
