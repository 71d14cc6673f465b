"""How fields are computed."""

from dataclasses import dataclass
from typing import Literal

from greco_opt.base.conventions import SumsChoice
from greco_opt.render.raster.view import Rasterizer


@dataclass(frozen=True)
class FieldSettings:
    """The spec's `[analysis]` table, with its renderer started."""

    rasterizer: Rasterizer
    accuracy_db: float = -60.0
    """Largest numerical field error, relative to the pattern's peak."""
    edge_currents: Literal["michaeli", "ando", "none"] = "michaeli"
    surface_currents: bool = True
    feed_radiation: bool = True
    """Whether the feed's direct field is part of the pattern."""
    sums: SumsChoice = "auto"
    """Whether the sums over pairs must run in shaders, must not, or run wherever they are quicker."""
    method: Literal["physical_optics", "full_wave"] = "physical_optics"
    scattering: Literal["currents", "shadows"] = "currents"
    """Whether what stands in a wave's way scatters it, or only removes the currents in its shadow."""

    @property
    def is_full_wave(self) -> bool:
        return self.method == "full_wave"

    @property
    def tolerance(self) -> float:
        """`accuracy_db` as a fraction of the peak field."""
        return 10 ** (self.accuracy_db / 20)
