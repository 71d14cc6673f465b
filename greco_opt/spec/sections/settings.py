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
    surface_currents: Flag = True
    """False leaves the edge's field alone."""
    feed_radiation: Flag = True
    """Whether a point feed's direct field is added."""
    renderer: RendererChoice = "auto"
    sums: SumsChoice = "auto"
    """Where the sums over pairs run. `auto` times both. `shader` forces OpenGL, and `numpy` forbids it."""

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
    y: Annotated[Range | None, LENGTH] = None
    z: Annotated[Range | None, LENGTH] = None


class FeedRanges(Section):
    """Feed settings that the optimiser may choose."""

    taper_db: Annotated[tuple[_Taper, _Taper], AfterValidator(_ascending)] | None = None
    """At the feed's `taper_angle_deg` or, without one, at the rim's mean angle from the feed's axis."""
    position: PointRange = PointRange()
    aim: PointRange = PointRange()
    excitations: Literal["complex", "phase"] | None = None
    """Of every array: amplitudes and phases, or phases alone."""

    def frees(self, key: str) -> bool:
        """Whether the optimiser may change the feed's setting of this name."""
        return bool(getattr(self, key) != type(self).model_fields[key].default)


class Shaping(Section):
    """What the optimiser may change, and within which limits."""

    reflector: Flag = True
    """False holds the main reflector still."""
    control_points: NetSize | None = None
    """Size of the cubic net along x and y, or along a profile. Default: chosen from the mask and aperture."""
    max_deviation: Annotated[Positive | None, LENGTH] = None
    """Largest height from the unshaped surface, inside the rim."""
    min_curvature_radius: Annotated[Positive | None, LENGTH] = None
    """Smallest principal radius of curvature, inside the rim."""
    symmetry: Literal["none", "xz", "yz", "both", "axial"] = "none"
    """Mirror planes of the shaping, through the middle of the rim. `axial` keeps every shaped mirror round."""
    smoothing_db: Annotated[Number, Field(ge=0, le=3)] = 0.03
    """The goal's margin that may be given up for the least bending. 0 turns smoothing off."""
    feed: FeedRanges = FeedRanges()


class Optimizer(Section):
    """How the search runs."""

    method: Method = "hybrid"
    trials: Annotated[Count, Field(ge=1, le=MAX_TRIALS)] | None = None
    """Default: chosen from the method and the problem."""
    seed: Annotated[Count, Field(ge=0, lt=2**32)] = 0
    sampler: Literal["tpe", "cmaes"] | None = None
    """Default: `cmaes` for the `optuna` method, otherwise `tpe`."""
    pruning: Flag = True
    """`hybrid`: whether trials that lag are dropped early."""
    effort: Annotated[Number, Field(ge=0.02, le=100)] = 1.0
    """`hybrid` and `scipy`: scales the iterations of each local solve."""
    mode_order: Annotated[Count, Field(ge=2, le=8)] = 4
    """`optuna`: highest polynomial degree of the first round's modes."""
