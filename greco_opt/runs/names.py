"""The files of a result in a run's folder."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from greco_opt.base.conventions import SUBREFLECTOR

SUMMARY = "summary.json"
SURFACE = "surface.json"
PROFILE = "profile.csv"
DESIGN = "design.toml"
MARGINS = "margins.csv"
COMPLIANCE = "compliance.csv"
REPORT = "report.html"
VIEW = "view.html"
FIGURES = ("pattern", "cuts", "surface", "layout", "convergence")
LIMIT_MAPS = tuple(f"map_{number}" for number in range(1, 5))
XPD_MAP = "map_xpd"
APERTURE, SIDELOBES, NOISE, METHODS = "aperture", "sidelobes", "noise", "methods"
VECTOR_FIGURES = (*LIMIT_MAPS, XPD_MAP, APERTURE, SIDELOBES, NOISE, METHODS)
"""Those that are written as SVG. A run has only the ones that suit it."""
TOLERANCE = "tolerance.json"
WARM_START = "warm_start"

DERIVED = (MARGINS, COMPLIANCE, REPORT, VIEW, *(f"{name}.png" for name in FIGURES))
"""Those that `report` can write again, besides the `BeamFiles` and the `VECTOR_FILES`."""
VECTOR_FILES = tuple(f"{name}.svg" for name in VECTOR_FIGURES)


class BeamFiles(NamedTuple):
    """The names of one beam's own files."""

    suffix: str
    """Empty where there is only one beam."""

    @property
    def grid(self) -> str:
        return f"pattern{self.suffix}.grd"

    @property
    def cuts(self) -> str:
        return f"pattern{self.suffix}.cut"

    @property
    def excitations(self) -> str:
        return f"excitations{self.suffix}.csv"

    def plane_cut(self, phi_deg: str) -> str:
        """A cut on a plane that is not among the evenly spaced ones of `cuts`."""
        return f"pattern{self.suffix}_phi_{phi_deg}.cut"

    def globs(self, is_array: bool) -> list[str]:
        """Patterns that match them all, figures included."""
        figures = (
            [f"pattern{self.suffix}.png", f"cuts{self.suffix}.png", "isolation.png"] if self.suffix else []
        )
        tables = [self.excitations, "excitations.png"] if is_array else []
        return [self.grid, self.cuts, self.plane_cut("*"), *figures, *tables]


def of_beams(beams: Sequence[str]) -> list[BeamFiles]:
    """For each beam, by name, or for the only one. Unless all names suit a file, each gets its number."""
    if len(beams) < 2:
        return [BeamFiles("")]
    if all(
        re.fullmatch(r"[\w-]{1,40}", name, re.ASCII) and "phi" not in name.lower().split("_")
        for name in beams
    ):
        return [BeamFiles(f"_{name}") for name in beams]
    words = ("-".join(re.findall(r"[A-Za-z0-9]+", name))[:40] for name in beams)
    return [BeamFiles(f"_{number}-{each}".rstrip("-")) for number, each in enumerate(words, 1)]


def of_profiles(subreflectors: int) -> list[str]:
    """The table that each reflector has if it is round, in the order in which the wave meets them."""
    return [*of_subreflectors(subreflectors, f"_{PROFILE}"), PROFILE]


def of_subreflectors(count: int, suffix: str) -> list[str]:
    """One name for each subreflector: its surface with ".json", and its figure with ".png"."""
    return [SUBREFLECTOR.format(number) + suffix for number in range(1, count + 1)]
