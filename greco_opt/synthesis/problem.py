"""What a spec asks of the optimiser, worked out once for a study."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from greco_opt.analysis.dense_check import FINER_ACCURACIES_DB, MARGIN_ERROR_DB, finer_settings
from greco_opt.analysis.powers import Powers
from greco_opt.base.arrays import Floats, unit
from greco_opt.base.decibels import DB_PER_NEPER
from greco_opt.base.limits import FLOORS, Limit
from greco_opt.em.graph.converged_nodes import SUM_SHARE
from greco_opt.em.graph.draft import DRAFT_ACCURACY_DB, draft_reach
from greco_opt.em.settings import FieldSettings
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.margins import margins
from greco_opt.mask.masks import Masks
from greco_opt.mask.stations import Stations
from greco_opt.mask.thinning import on_cuts
from greco_opt.synthesis.design.design import Design
from greco_opt.synthesis.design.excitations import ExcitationBlock
from greco_opt.synthesis.design.feed import FeedBlock
from greco_opt.synthesis.design.surface import SurfaceBlock
from greco_opt.synthesis.settings import SurfaceShaping
from greco_opt.synthesis.solver.projection import FeasibleSet
from greco_opt.synthesis.spec_warnings import warn_of_wasted_gain
from greco_opt.synthesis.starts.coverage import find_coverage
from greco_opt.synthesis.terms.penalty import SurfaceMeasures
from greco_opt.synthesis.terms.supergain import Supergain

# Stations a beamwidth, λ/D. They cost little, so they get denser until there are enough.
_DENSITIES = (2.5, 3.5, 5.0, 7.0, 10.0, 14.0)
_ENOUGH_STATIONS = 1500
# In λ/D from the floors. No net steers so far. A reach past so many radians spares too few samples to matter.
_REACH, _WHOLE_REACH = 60.0, 1.0
# In λ/D past all the masks. A reflector of fewer wavelengths diffracts too widely, and has few samples.
_NOISE_REACH, _SMALL_WAVELENGTHS = 4.0, 30
_ENOUGH_FINE_STATIONS = 15_000
_DEAR_WAVELENGTHS = 120


class Problem:
    """The design's variables, the masks that score them, and the limits that bound them.

    Args:
        unshaped: The solver of the antenna as the spec gives it.
        masks: At least one.
        shaping: For each reflector, what may be done to it. None holds it still.
        feed: The feed's free settings, if it has any.
        arrays: The excitations of each array that has them free.

    Raises:
        InputError: A reflector cannot be shaped, or not within its limits.
    """

    def __init__(
        self,
        unshaped: FieldSolver,
        masks: Masks,
        shaping: Sequence[SurfaceShaping | None],
        feed: FeedBlock | None,
        arrays: Sequence[ExcitationBlock] = (),
    ) -> None:
        self.unshaped = antenna = unshaped.antenna
        self.feed, self.arrays = feed, arrays
        self.wavelength = min(antenna.wavelengths)
        self.beamwidth = self.wavelength / masks.diameter_m
        """λ/D at the highest frequency."""
        self.reach = math.pi if unshaped.settings.is_full_wave else _reach(masks, self.beamwidth)
        """The θ within which the loop has the main reflector's own field, and not the spillover alone."""
        self.masks = masks = on_cuts(masks) if self.reach < math.pi else masks
        """Those that trials are judged by."""
        self.sparse_stations = masks.stations(_DENSITIES[0])
        self.settings = self._draft_settings = settings = unshaped.settings
        """Of the analyses that decide whether a design meets its masks."""
        self.is_large_chain = bool(draft_reach(unshaped.graph, 0))
        """Whether cones of rays serve its drafts."""
        self.scatters = unshaped.graph.has_returns(0) and not settings.is_full_wave
        """Whether the field has scattered waves, which the loop holds fixed."""
        is_blocked = len(antenna.nodes) > 1 and unshaped.graph.has_returns(0)
        is_dear = (
            is_blocked and self.beamwidth * _DEAR_WAVELENGTHS < 1
        ) or Limit.G_OVER_T in self.sparse_stations.kind
        self.is_dear_chain = self.is_large_chain or is_dear
        """Whether a trial of two shaped reflectors takes a minute or more."""
        if len(antenna.nodes) > 1 or antenna.bands:
            self._draft_settings = replace(settings, accuracy_db=max(settings.accuracy_db, DRAFT_ACCURACY_DB))
        if self._is_deep():
            self.settings = finer_settings(settings, min(settings.accuracy_db, FINER_ACCURACIES_DB[0]))
        squints = _squints(unshaped)
        self._axis = squints[0]
        shifts = (self._axis - squints)[masks.channels.beams(self.sparse_stations.channel)]
        self.coverage = find_coverage(self.sparse_stations, self.beamwidth, shifts)
        """For the first beam. The others' floors are moved by as much as their feeds point elsewhere."""
        symmetry = shaping[-1].symmetry if shaping[-1] else "none"
        warn_of_wasted_gain(self.sparse_stations, symmetry, max(antenna.wavelengths) / masks.diameter_m)

        self.surfaces = [
            SurfaceBlock(
                antenna, mirror, each.control_points or self.default_shape(mirror, each.symmetry), each
            )
            for mirror, each in reversed(list(enumerate(shaping)))
            if each
        ]
        """Those that are shaped, from the main reflector back toward the feed."""
        self.main = self.surfaces[0] if shaping[-1] else None
        self.is_from_file = any(each and each.is_from_file for each in shaping)
        self.design = Design(antenna, [*self.surfaces, *([feed] if feed else []), *arrays])
        self.measures = [SurfaceMeasures(self.design, each, self.wavelength) for each in self.surfaces]
        feasible = FeasibleSet(self.design, self.surfaces, [Supergain(self.design, each) for each in arrays])
        self.feasible = feasible if feasible.constraints else None

    @cached_property
    def stations(self) -> Stations:
        """The directions that the optimiser starts from."""
        density = self._density(_ENOUGH_STATIONS)
        return Stations.join(self.masks.stations(density), self.masks.band_stations(density))

    def fine_stations(self, solver: FieldSolver) -> Stations:
        """Those that it draws on, near the end, where the margin of that design is nearly worst."""
        density, fixed = self._fine
        return Stations.join(fixed, self.masks.worst_band_stations(density, solver.co_cross, Powers(solver)))

    @cached_property
    def _fine(self) -> tuple[float, Stations]:
        return (density := self._density(_ENOUGH_FINE_STATIONS)), self.masks.stations(density)

    @property
    def beam(self) -> Floats:
        """(3,), the unit vector toward the middle of the floors, or else +z."""
        return np.array([0.0, 0, 1]) if self.coverage is None else self.coverage.axes[2]

    @property
    def is_pencil_beam(self) -> bool:
        """Whether the floors lie within about a beamwidth of their beam's axis, so a focus may serve."""
        if self.coverage is None:
            return False
        tilt = math.acos(min(self.coverage.axes[2] @ self._axis, 1))
        return bool(tilt + np.abs(self.coverage.points).max() < self.beamwidth)

    def solver(self, variables: Floats, is_draft: bool = False) -> FieldSolver:
        """For the converged analysis of a design (variable,). That of a draft may be rougher, and quicker.

        Raises:
            InputError: Its feed is outside its model's range.
        """
        antenna = self.design.antenna(variables)
        if self.feed is not None:
            for source in antenna.feed(0).sources:
                source.check_range(self.unshaped.reflectors[0].points)
        return FieldSolver(antenna, self.settings_of(is_draft))

    def settings_of(self, is_draft: bool) -> FieldSettings:
        """Those of a draft's analysis, or else `settings`."""
        return self._draft_settings if is_draft else self.settings

    def margins(self, stations: Stations, solver: FieldSolver) -> Floats:
        """The weighted margins (station,) in dB, from a design's converged analysis."""
        fields = self.masks.fields(stations, solver.co_cross, Powers(solver))
        return stations.weight * margins(stations, *fields)

    def _is_deep(self) -> bool:
        """Whether a limit lies so far below the beam that `accuracy_db` leaves its margin in doubt."""
        stations, ideal_db = self.sparse_stations, 20 * math.log10(math.pi / self.beamwidth)
        floors_db = stations.level_db[stations.is_floor]
        peak_db = min(ideal_db, 4 + floors_db.max()) if len(floors_db) else ideal_db
        # A ratio's level is its own depth.
        is_gain = stations.is_floor | np.isin(stations.kind, [each for each in Limit if each.unit == "dBi"])
        depth_db = np.where(is_gain, peak_db - stations.level_db, 4 + np.abs(stations.level_db)).max()
        is_plain = len(self.unshaped.nodes) == 1 and not self.unshaped.bodies
        error = self.settings.tolerance * (SUM_SHARE if is_plain else 1)
        return bool(DB_PER_NEPER * error * 10 ** (depth_db / 20) > MARGIN_ERROR_DB)

    def _density(self, enough: int) -> float:
        """The least at which there are `enough` stations, for each polarisation and case."""
        enough *= max(self.masks.channels.polarizations) * self.masks.channels.cases
        return next(
            (each for each in _DENSITIES[:-1] if len(self.masks.stations(each)) > enough), _DENSITIES[-1]
        )

    def default_shape(self, mirror: int, symmetry: str = "none") -> tuple[int, int]:
        """A control point for each beamwidth that the rays must fan over, and a few for the ripple."""
        width, rim = 0.0, self.unshaped.reflectors[mirror].as_height_field(self.wavelength).rim
        if symmetry == "axial":
            # A profile's variables are so few that it may have all the detail that radiates.
            count = min(math.ceil(7 + (rim.diameter - rim.hole_diameter) / self.wavelength / 3), 32)
            return count, count
        if self.coverage is not None:
            width = np.ptp(self.coverage.points, axis=0).max() / self.beamwidth
        # Detail much finer than two wavelengths does not radiate near the beam.
        longer = min(max(8 + 1.25 * width, 12), 40, max(0.5 / self.beamwidth, 8))
        if mirror < len(self.unshaped.reflectors) - 1:
            # A subreflector moves power across the aperture, and diffraction blurs its finer detail.
            longer = min(max(rim.diameter / self.wavelength / 2.5, 6), 10)
        sides = np.subtract(rim.bounds[2:], rim.bounds[:2])
        counts = np.maximum(np.ceil(3 + (longer - 3) * sides / sides.max()), 6)
        return int(counts[0]), int(counts[1])


def _reach(masks: Masks, beamwidth: float) -> float:
    kinds = {*FLOORS, Limit.RELATIVE_FLOOR}
    floors = Stations.join(*(each.stations(0.5) for each in masks.parts if each.kinds & kinds))
    reach = floors.theta[floors.is_covered].max(initial=0) + _REACH * beamwidth
    if beamwidth * _SMALL_WAVELENGTHS < 1 and any(Limit.G_OVER_T in each.kinds for each in masks.parts):
        # The noise reads the whole sphere, but the main reflector sends next to nothing far off.
        reach = min(reach, masks.stations(0.25).theta.max() + _NOISE_REACH * beamwidth)
    return math.pi if reach > _WHOLE_REACH else float(reach)


def _squints(solver: FieldSolver) -> Floats:
    """(beam, 3): where each beam points by its mean reflected ray. A single beam's axis is taken as +z."""
    channels = solver.antenna.channels.where(frequency=0)
    if len(solver.antenna.feeds) == 1:
        return np.tile([0.0, 0, 1], (len(channels), 1))
    return unit(np.array([solver.scene(each).survey(12).reflected.sum(axis=0) for each in channels]))
