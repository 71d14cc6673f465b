"""The `[analysis]`, `[shaping]` and `[optimizer]` tables."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from greco_opt.base.conventions import RendererChoice, SumsChoice
from greco_opt.spec.fields import LENGTH, Count, Flag, Number, Positive, Section

MAX_CONTROL_POINTS = 64
MAX_TRIALS = 100_000

Method = Literal["hybrid", "scipy", "optuna"]


def _ascending(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError("a range is [lowest, highest]. Put the lower end first")
    return ends


Range = Annotated[tuple[Number, Number], AfterValidator(_ascending)]
_Taper = Annotated[Number, Field(ge=-60, le=-1)]
_NetSide = Annotated[Count, Field(ge=4, le=MAX_CONTROL_POINTS)]
NetSize = Annotated[
    Annotated[tuple[_NetSide, _NetSide], Tag("pair")] | Annotated[_NetSide, Tag("number")],
    Discriminator(lambda given: "pair" if isinstance(given, list | tuple) else "number"),
]


class Analysis(Section):
    """How fields are computed."""

    accuracy_db: Annotated[Number, Field(ge=-80, le=-20)] = -60.0
    """Largest numerical field error, relative to the pattern's peak."""
    method: Literal["physical_optics", "full_wave"] = "physical_optics"
    """`full_wave` is the method of moments, for an antenna that is a body of revolution."""
    scattering: Literal["currents", "shadows"] = "currents"
    """Whether what stands in a wave's way scatters it, or only casts a shadow."""
    edge_currents: Literal["michaeli", "ando", "none"] = "michaeli"
    """The currents that give the rim's diffraction: Michaeli's fringe currents, Ando's, or none."""
    surface_currents: Flag = True
    """False leaves the edge's field alone."""
    feed_radiation: Flag = True
    """Whether a point feed's direct field is added. A plane wave never is."""
    renderer: RendererChoice = "auto"
    """`auto` is OpenGL 3.3 where a context can be had. `software` is a slower rasteriser in NumPy."""
    sums: SumsChoice = "auto"
    """Where the large sums over samples run. `auto` times NumPy and a fragment shader once in a process, and
    takes the shader if it is clearly faster. `shader` forces OpenGL, and `numpy` forbids it.
    """

    @model_validator(mode="after")
    def _shader_has_opengl(self) -> Self:
        if self.sums == "shader" and self.renderer == "software":
            raise ValueError(
                'sums = "shader" needs OpenGL, which renderer = "software" turns off. Change one'
            )
        return self


class PointRange(Section):
    """Ranges for the coordinates of a point. One that is left out stays as the feed has it."""

    x: Annotated[Range | None, LENGTH] = None
    """[lowest, highest] of x."""
    y: Annotated[Range | None, LENGTH] = None
    """[lowest, highest] of y."""
    z: Annotated[Range | None, LENGTH] = None
    """[lowest, highest] of z."""


class FeedRanges(Section):
    """Feed settings that the optimiser may choose.

    Taper, position and aim are for a single `[feed]`, and not for `[[beam]]` tables. Bodies stay where they
    are as the feed moves. Under `full_wave` only the taper and `position.z` may be free.
    """

    taper_db: Annotated[tuple[_Taper, _Taper], AfterValidator(_ascending)] | None = None
    """[lowest, highest], for a `cos_q` or `gaussian` feed. It is stated at the feed's `taper_angle_deg` or
    else at the rim's mean angle from the spec's own feed. That angle is fixed, so a feed that moves away
    needs a deeper taper.
    """
    position: PointRange = PointRange()
    """Ranges for the feed's position."""
    aim: PointRange = PointRange()
    """Ranges for the point that it aims at."""
    excitations: Literal["complex", "phase"] | None = None
    """Frees every array's amplitudes and phases, or its phases alone."""

    def frees(self, key: str) -> bool:
        """Whether the optimiser may change the feed's setting of this name."""
        return bool(getattr(self, key) != type(self).model_fields[key].default)


class Shaping(Section):
    """What the optimiser may change, and within which limits."""

    reflector: Flag = True
    """False holds the main reflector still."""
    control_points: NetSize | None = None
    """Size of the cubic net along x and y, or one number along a profile. By default the net's longer side
    has 8 points plus 1.25 for each beamwidth of coverage: at least 12, and at most 40 or about one for every
    two wavelengths.
    """
    max_deviation: Annotated[Positive | None, LENGTH] = None
    """Largest height from the unshaped surface, inside the rim."""
    min_curvature_radius: Annotated[Positive | None, LENGTH] = None
    """Smallest principal radius of curvature, inside the rim."""
    symmetry: Literal["none", "xz", "yz", "both", "axial"] = "none"
    """Mirror planes through the middle of the rim, or `axial`, which keeps every shaped mirror round, as
    `full_wave` always does. A mirrored surface gives a nearly mirrored beam.
    """
    smoothing_db: Annotated[Number, Field(ge=0, le=3)] = 0.03
    """The goal's margin that may be given up for the least bending. 0 turns smoothing off."""
    feed: FeedRanges = FeedRanges()
    """Feed settings that the optimiser may choose."""


class Optimizer(Section):
    """How the search runs."""

    method: Method = "hybrid"
    """`hybrid` refines several starts by their gradient, and drops those that lag. `scipy` refines only the
    start that scores best as it stands. `optuna` uses no gradient, is far slower, and ends lower.
    """
    trials: Annotated[Count, Field(ge=1, le=MAX_TRIALS)] | None = None
    """By default `hybrid` has one for each start, and a plain single reflector one more, drawn by Optuna, if
    it has other limits than floors or fewer than four starts. With bands it has at most two, and a large dual
    with a pencil beam has one. `scipy` has one, and `optuna` three rounds of about 2,000 in all.
    """
    seed: Annotated[Count, Field(ge=0, lt=2**32)] = 0
    """Fixes every random choice."""
    sampler: Literal["tpe", "cmaes"] | None = None
    """Optuna's sampler. Default: `cmaes` for the `optuna` method, otherwise `tpe`. With the `optuna` method,
    `tpe` stays in the first round, for twice its trials, and so cannot choose excitations.
    """
    pruning: Flag = True
    """`hybrid`: whether trials that lag are dropped early."""
    effort: Annotated[Number, Field(ge=0.02, le=100)] = 1.0
    """`hybrid` and `scipy`: scales the iterations of each local solve."""
    mode_order: Annotated[Count, Field(ge=2, le=8)] = 4
    """`optuna`: highest polynomial degree of the first round's modes."""
