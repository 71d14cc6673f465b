"""What `optimize`, `resume` and `assess` return."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from greco_opt.base.errors import InputError
from greco_opt.base.threads import one_blas_thread
from greco_opt.formats.shapes.nurbs import geomdl_surface, read_geomdl_json
from greco_opt.report.tables import verdict
from greco_opt.runs import names
from greco_opt.runs.compliance_file import read_compliance
from greco_opt.runs.folder import Summary, read_design, read_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from greco_opt.report.figures.drawing import Drawing


class Result:
    """A design and how it stands against its masks, as `optimize`, `resume` and `assess` return it.

    Attributes:
        folder: The run's folder, which holds the design, its patterns and report.html.
        summary: The content of summary.json, as a dict: each mask's margin, the diagnosis of each miss,
            beam figures and warnings.
    """

    def __init__(self, folder: Path, summary: Summary) -> None:
        self.folder = folder
        self.summary = summary
        # Read now, since the folder may move, or a later `resume` replace the file.
        path = folder / names.SURFACE
        self._patch = read_geomdl_json(path)[0][0] if path.is_file() else None
        files = names.of_subreflectors(len(summary.get("subreflectors", ())), ".json")
        self._subreflector_patches = [read_geomdl_json(folder / name)[0][0] for name in files]
        path = folder / names.COMPLIANCE
        self._compliance_file = path.read_bytes() if path.is_file() else None

    @property
    def worst_margin_db(self) -> float | None:
        """The least unweighted margin in dB, positive when every mask is met. None without masks."""
        return self.summary["worst_margin_db"]

    @property
    def goal_margin_db(self) -> float | None:
        """The least unweighted margin in dB of the goals: the masks that are not required, or else all."""
        return self.summary.get("goal_margin_db", self.worst_margin_db)

    @property
    def required_met(self) -> bool | None:
        """Whether every required mask is met. None if no mask is required."""
        return self.summary.get("required_met")

    @property
    def peak_gain_dbi(self) -> float:
        """The highest co-polar gain at any frequency, in dBi."""
        return self.summary["peak_gain_dbi"]

    @cached_property
    def compliance(self) -> list[dict[str, Any]]:
        """The rows of compliance.csv, as dicts by column, with None for a blank. Empty without masks.

        There is one for each limit of each area or station, in each band, beam, polarisation and case.

        Raises:
            InputError: The folder lacks that file, as an older release's does, or it is damaged.
        """
        return read_compliance(self.folder, self._compliance_file) if self.summary["masks"] else []

    @cached_property
    def surface(self) -> Any:
        """A geomdl surface in metres that covers the rim. None for the analysis of a mesh."""
        return None if self._patch is None else geomdl_surface(self._patch)

    @cached_property
    def subreflectors(self) -> list[Any]:
        """The same for each subreflector, shaped or not, in the antenna frame. Empty if there is none."""
        return [geomdl_surface(patch) for patch in self._subreflector_patches]

    @one_blas_thread()
    def plot(self, figure: str | None = None) -> "Figure":
        """Draw the report's figures as one matplotlib figure.

        Args:
            figure: Draws only this one: "pattern", "cuts", "surface", "subreflector_1" and so on,
                "layout", for a study "convergence", and for an array "excitations". Masks on the Earth have
                "map_1" and so on, and "map_xpd". A pencil beam has "aperture". Envelopes and limits
                against the peak have "sidelobes", `[noise]` has "noise", and a full-wave run "methods". Of
                several beams, "pattern" shows all, and there are "isolation" and, for a few, "pattern_NAME"
                and "cuts_NAME".

        Raises:
            InputError: The result has no such figure.
        """
        from greco_opt.report.figures.drawing import compose

        if figure is None:
            return compose(list(self._drawings.values()))
        if figure not in self._drawings:
            raise InputError(
                f"This result has no figure {figure!r}. Choose from {', '.join(self._drawings)}."
            )
        return compose([self._drawings[figure]])

    @one_blas_thread()
    def export(
        self,
        path: str | os.PathLike[str],
        *,
        what: str | None = None,
        theta_deg: ArrayLike | None = None,
        phi_deg: ArrayLike | None = None,
        u: ArrayLike | None = None,
        v: ArrayLike | None = None,
        levels_dbi: Sequence[float] | None = None,
        beam: str | None = None,
        polarization: str | None = None,
        case: str | None = None,
        frequency_ghz: float | None = None,
    ) -> None:
        """Write the surface, the pattern, its contours or a GRASP project, as `greco-opt export` does.

        Args:
            path: Its extension names the format. Surface: .step, .stp, .iges, .igs, .stl, .sfc, .rim, .csv,
                .json. Pattern: .cut, .grd, .npz, .csv. Contours: .geojson, .gxt, .kml. A GRASP project: .tor.
            what: "surface" (the main one), "subreflector_1" and so on, "assembly" (all reflectors in their
                places, as STEP, IGES or STL), a round mirror's "profile" or "subreflector_1_profile" (.csv),
                "pattern", or an array's "excitations" (.csv). Default: the surface, unless directions are
                given.
            theta_deg: A flat list of angles in degrees. Default: those of the run's pattern.cut.
            phi_deg: Likewise. The pattern is taken at every θ on every φ.
            u: With `v`, the axes of a grid in sin θ cos φ and sin θ sin φ, in place of angles.
            v: See `u`.
            levels_dbi: Gains of the contours. Default: 1 to 20 dB below the peak.
            beam: A `[[beam]]`'s name. Of several, a pattern, excitations or .gxt need one; other contours
                default to all.
            polarization: Of a pattern or contours: either of a dual-polarised feed's. Default: its own.
            case: The name of a `[[case]]`, for its pattern, contours, GRASP project or displaced surface.
            frequency_ghz: Of a .gxt or .kml file: a listed one, or any in a band. Default: the first listed
                for .gxt, and all for .kml.

        Raises:
            InputError: The format is unknown or cannot hold these directions, or a file would be replaced
                that is not as an earlier export to `path` left it.
        """
        from greco_opt.api.export import Axes, Chosen, export

        export(
            self.folder,
            Path(path),
            what,
            Axes.of(theta_deg, phi_deg, u, v),
            levels_dbi,
            Chosen(beam, polarization, case, frequency_ghz),
        )

    def __repr__(self) -> str:
        return f"<Result in {self.folder}: {'. '.join(verdict(self.summary))}>"

    @cached_property
    def _drawings(self) -> "dict[str, Drawing]":
        from greco_opt.api.outputs import compute_views, design_findings

        design = read_design(self.folder)
        return compute_views(design, design_findings(design)).drawings


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read the `Result` that an earlier `optimize` or `assess` left in `folder`. Nothing is computed.

    Raises:
        InputError: Its summary.json is missing, damaged, or from a newer release.
    """
    summary = read_summary(Path(folder))
    if summary is None:
        raise InputError(
            f"{Path(folder) / names.SUMMARY} is missing or damaged. If this is a run's folder, "
            "`greco-opt report` writes it again."
        )
    return Result(Path(folder), summary)
