"""The far field that `analyze` returns."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from greco_opt.base.arrays import Complexes, Floats
from greco_opt.base.conventions import Polarization
from greco_opt.base.decibels import field_db
from greco_opt.base.threads import one_blas_thread
from greco_opt.build.case import Case
from greco_opt.em.channels import Port
from greco_opt.em.directions import unit_vectors
from greco_opt.em.polarization import CoPolar, co_cross
from greco_opt.formats.patterns.pattern_table import PatternArrays
from greco_opt.spec.model import Spec

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from greco_opt.report.gains import Gains


@dataclass(frozen=True, eq=False, repr=False)
class Pattern:
    """The far field that `analyze` returns, at each of the spec's frequencies.

    Attributes:
        theta_deg: (*directions), the angles from +z in degrees, after broadcasting.
        phi_deg: (*directions), the angles about +z from +x.
        field: Complex, (frequency, *directions, 3), in the antenna frame. |field|² is gain.
        polarization: The feed's own: "x", "y", "rhcp" or "lhcp".
    """

    theta_deg: Floats
    phi_deg: Floats
    field: Complexes
    polarization: Polarization
    _spec: Spec
    _diameter_m: float
    _port: Port
    _reference: CoPolar

    @property
    def frequencies_ghz(self) -> tuple[float, ...]:
        """The frequency of each entry on the first axis."""
        return self._spec.frequencies_ghz

    @property
    def co(self) -> Complexes:
        """(frequency, *directions), the complex co-polar field: Ludwig 3, or the beam's own hand."""
        return self._parts[0]

    @property
    def cross(self) -> Complexes:
        """(frequency, *directions), the complex cross-polar field."""
        return self._parts[1]

    @cached_property
    def co_dbi(self) -> Floats:
        """(frequency, *directions), co-polar gain in dBi."""
        return field_db(self.co)

    @cached_property
    def cross_dbi(self) -> Floats:
        """(frequency, *directions), cross-polar gain in dBi."""
        return field_db(self.cross)

    @cached_property
    def gain_dbi(self) -> Floats:
        """(frequency, *directions), gain of both polarisations together in dBi."""
        return field_db(np.linalg.norm(self.field, axis=-1))

    @one_blas_thread()
    def plot(self) -> "Figure":
        """Draw the pattern and the spec's masks as a matplotlib figure.

        Up to 8 lines of constant φ or θ are drawn as cuts, a grid as contours, and other directions as dots.
        """
        from greco_opt.build.masks import build_masks
        from greco_opt.report.figures.catalog import pattern_drawing
        from greco_opt.report.figures.drawing import compose

        return compose(
            [pattern_drawing(gains_of(self), build_masks(self._spec, self._diameter_m).of_beam(*self._port))]
        )

    @one_blas_thread()
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the pattern in the format that the extension names: .cut, .grd, .csv or .npz.

        Raises:
            InputError: The extension is another, or the directions are not as regular as TICRA's formats
                need: the same even θ on each plane for .cut, and an even grid for .grd.
        """
        from greco_opt.runs.pattern_files import save_pattern

        arrays = (self.theta_deg, self.phi_deg, self.field, self.co, self.cross)
        save_pattern(PatternArrays(self.frequencies_ghz, *arrays, self.polarization), Path(path))

    def __repr__(self) -> str:
        listed = ", ".join(f"{frequency:g}" for frequency in self.frequencies_ghz)
        return f"<Pattern at {listed} GHz, directions {self.theta_deg.shape}>"

    @cached_property
    def _parts(self) -> tuple[Complexes, Complexes]:
        return co_cross(self.field, self._reference, np.radians(self.theta_deg), np.radians(self.phi_deg))


def pattern_of(case: Case, theta_deg: Floats, phi_deg: Floats, port: Port) -> Pattern:
    """Compute one port's `Pattern`, at angles in degrees that broadcast. They are not checked."""
    directions = unit_vectors(np.radians(theta_deg), np.radians(phi_deg))
    antenna, flat = case.antenna, directions.reshape(-1, 3)
    channels = antenna.channels.of_port(port)
    fields = [case.solver.field(flat, channel) for channel in channels]
    field = (fields[0] if len(fields) == 1 else np.stack(fields)).reshape(len(fields), *directions.shape)
    theta, phi = (np.broadcast_to(angle, directions.shape[:-1]) for angle in (theta_deg, phi_deg))
    return Pattern(
        theta,
        phi,
        field,
        antenna.feed(channels[0]).polarization,
        case.spec,
        antenna.reflector.diameter,
        port._replace(beam=case.beam or port.beam),
        antenna.polarization(channels[0]),
    )


def gains_of(pattern: Pattern) -> "Gains":
    """The pattern's co- and cross-polar gains in dB, which is all that the figures need of it."""
    from greco_opt.report.gains import Gains

    return Gains(pattern.theta_deg, pattern.phi_deg, pattern.co_dbi, pattern.cross_dbi)
