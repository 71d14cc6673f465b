"""The conventions by which files label directions: signed θ, the samples at the poles, and wrapped angles.

Programs agree on the field, and differ in the unit vectors that they take where θ and φ are ambiguous.
A true field is continuous, so its neighbouring samples show which ones a file took.
"""

from dataclasses import replace

import numpy as np

from greco_opt.base.arrays import Bools, Complexes, Floats, Ints
from greco_opt.base.errors import InputError
from greco_opt.formats.patterns.far_field import (
    Basis,
    FieldSamples,
    Remarks,
    from_cartesian,
    rotated,
    to_ludwig3,
)
from greco_opt.formats.patterns.projections import Projection

_SAME_ANGLE = 1e-6
_POLAR_BASES = (Basis.THETA_PHI, Basis.CIRCULAR_THETA_PHI)
# Rings of samples further than this from a pole (rad) say nothing of the field on it.
_NEAR_POLE = np.radians(20.1)
_EXTRAPOLATED_RINGS = 4
# As shares of the field at a pole.
_AGREEMENT, _MATCH = 0.01, 0.05


def to_samples(
    theta_deg: Floats, phi_deg: Floats, pair: Complexes, basis: Basis, *, is_folded: bool = False
) -> FieldSamples:
    """One pattern's samples, from its components at values of θ and φ.

    Args:
        theta_deg: Of any sign or size. The two angles broadcast against the components.
        phi_deg: Likewise.
        pair: The components (..., 2).
        basis: What they are.
        is_folded: Whether the format gives Eθ and Eφ, where θ leaves 0 to 180°, for the direction folded
            into that range. Otherwise they are for the signed θ. A beam on the axis overrules either.
    """
    theta, phi = (np.radians(np.broadcast_to(a, pair.shape[:-1]).ravel()) for a in (theta_deg, phi_deg))
    field, used = to_ludwig3(pair.reshape(-1, 2), basis, phi), []
    is_outside = np.sin(theta) < -_SAME_ANGLE
    if basis in _POLAR_BASES and is_outside.any():
        is_folded = _reverses_at_axis(theta, field, default=is_folded)
        if is_folded:
            field[is_outside | (theta < -_SAME_ANGLE) & (np.abs(np.sin(theta)) < _SAME_ANGLE)] *= -1
        meaning = "the folded direction" if is_folded else "the signed angle"
        used.append(f"theta outside 0 to 180°, with the unit vectors of {meaning}")
    for pole in _ambiguous_poles(basis):
        # Behind the feed, Ludwig's unit vectors turn twice as φ goes round.
        turn = 2 * phi * (pole > 0)
        distance = np.abs(_wrapped(theta - pole))
        on_pole = distance < _SAME_ANGLE
        if (value := _pole_value(distance, phi, rotated(field, -turn))) is not None:
            field[on_pole] = rotated(value, turn[on_pole])
            used.append(_pole_phrase(pole))
    return FieldSamples(theta, phi, field, remarks=Remarks(tuple(used)))


def circular_basis(theta_deg: Floats, phi_deg: Floats, pair: Complexes, name: str) -> Basis:
    """Whether right and left components (n, 2) refer to Ludwig 3 or to θ and φ.

    The true reference gives a single field about the axis. If neither does, the file `name` is refused.
    """
    theta, phi = _wrapped(np.radians(theta_deg)), np.radians(phi_deg)
    side = theta if (theta > _SAME_ANGLE).any() else -theta
    # The first ring comes first, since a file may give the axis once, or for one φ throughout.
    for near in (_first_ring(side), np.abs(theta) < _SAME_ANGLE):
        bases = (Basis.CIRCULAR, Basis.CIRCULAR_THETA_PHI)
        if near.any():
            fields = [to_ludwig3(pair[near], basis, phi[near]) for basis in bases]
            coherent = [np.linalg.norm(field.mean(0)) for field in fields]
            if max(coherent) > 0.95 * _rms(pair[near]):
                return bases[int(np.argmax(coherent))]
    raise InputError(
        f"{name}: the field on the axis does not show whether the phases of its circular components "
        "refer to Ludwig 3 or to theta and phi. Export theta and phi components."
    )


def grid_samples(
    projection: Projection, x: Floats, y: Floats, vectors: Complexes, basis: Basis
) -> FieldSamples:
    """One pattern's samples on a projected grid.

    Args:
        projection: What the grid's coordinates are.
        x: The first coordinate (columns,).
        y: The second (rows,).
        vectors: The Cartesian field (rows, columns, 3), NaN where there is none.
        basis: The components that the file gave, which tell where its choice of φ mattered.
    """
    theta, phi = projection.angles(*np.meshgrid(x, y))
    vectors, used = vectors.copy(), []
    for pole in _ambiguous_poles(basis):
        for row, column in np.argwhere(np.abs(theta[1:-1, 1:-1] - pole) < _SAME_ANGLE)[:8] + 1:
            given = vectors[row, column, :2]
            estimate, error = _grid_estimate(vectors[..., :2], x, y, row, column)
            value = _aligned(given, rotated(given, np.arange(8) * np.pi / 4), estimate, error)
            if np.linalg.norm(value - given) > _AGREEMENT * np.linalg.norm(given):
                vectors[row, column, :2] = value
                used.append(_pole_phrase(pole))
    return FieldSamples(
        theta, phi, from_cartesian(vectors, theta, phi), (projection, x, y), Remarks(tuple(used))
    )


def latitude_samples(
    projection: Projection, x: Floats, y: Floats, vectors: Complexes, basis: Basis, name: str
) -> FieldSamples:
    """`grid_samples` for azimuth and elevation over any range, such as 0 to 360°.

    Args:
        projection: One whose coordinates are a longitude and a latitude.
        x: Each sample's first coordinate (n,), in radians.
        y: Its second (n,).
        vectors: Its Cartesian field (n, 3).
        basis: The components that the file gave.
        name: The file, for messages.
    """
    is_swapped = projection.latitude == "x"
    lat, lon = map(_wrapped, (x, y) if is_swapped else (y, x))
    is_over = np.cos(lat) < -_SAME_ANGLE
    folded = np.where(is_over, _wrapped(np.pi - lat), lat), _wrapped(lon + np.pi * is_over)
    # Latitudes beyond ±90° lie on the far side. They serve only if they complete the same grid.
    kept = ~is_over
    if is_over.any() and _fills_grid(*folded) and _goes_round(_distinct(folded[1])[0]):
        (lat, lon), kept = folded, np.ones_like(is_over)
    if not kept.any() or not _fills_grid(lat[kept], lon[kept], share=0.5):
        raise InputError(f"{name}: the directions lie on no grid about the axis. Export the whole far field.")
    (lats, row), (lons, column) = _distinct(lat[kept]), _distinct(lon[kept])
    grid = np.full((len(lats), len(lons), 3), np.nan, complex)
    grid[row, column] = vectors[kept]

    is_off_axis = np.hypot(np.sin(lat[kept]), np.sin(lon[kept])) > _SAME_ANGLE
    difference = np.nanmax(np.abs(grid[row, column] - vectors[kept])[is_off_axis], initial=0)
    notes: tuple[str, ...] = ()
    if (ratio := difference / np.nanmax(np.abs(vectors), initial=1e-300)) > _AGREEMENT:
        notes += (f"directions that it gives twice differ by {20 * np.log10(ratio):.0f} dB of the peak",)
    for pole in np.flatnonzero(np.cos(lats) < _SAME_ANGLE):
        if len(known := grid[pole, ~np.isnan(grid[pole, :, 0])]):
            grid[pole] = known.mean(0)
    lons, grid = _around(lons, grid)
    x, y, grid = (lats, lons, grid.transpose(1, 0, 2)) if is_swapped else (lons, lats, grid)
    samples = grid_samples(projection, x, y, grid, basis)
    return replace(samples, remarks=samples.remarks + Remarks(notes=notes))


def _wrapped(angle: Floats) -> Floats:
    """Within [-π, π), with π and all that rounds to it at -π."""
    return (angle + np.pi + _SAME_ANGLE) % (2 * np.pi) - np.pi - _SAME_ANGLE


def _rms(vectors: Complexes) -> float:
    return float(np.linalg.norm(vectors) / np.sqrt(len(vectors)))


def _first_ring(distance: Floats) -> Bools:
    """Which samples lie at the least of the positive distances (rad) from a pole."""
    is_off = distance > _SAME_ANGLE
    return is_off & (distance < distance[is_off].min(initial=np.inf) + _SAME_ANGLE)


def _ambiguous_poles(basis: Basis) -> tuple[float, ...]:
    """The values of θ at which the unit vectors of `basis` depend on a choice of φ."""
    if basis in (Basis.LUDWIG_2, Basis.CARTESIAN):
        return ()
    return (0.0, np.pi) if basis in _POLAR_BASES else (np.pi,)


def _pole_phrase(pole: float) -> str:
    return f"samples at theta = {np.degrees(pole):g}°, turned from the writer's own phi"


def _reverses_at_axis(theta: Floats, ludwig3: Complexes, default: bool) -> bool:
    """Whether the field changes sign with θ at the axis; `default` where no beam there shows it."""
    signed = _wrapped(theta)
    rings = _first_ring(signed), _first_ring(-signed)
    if not all(ring.any() and np.abs(signed[ring]).max() < _NEAR_POLE for ring in rings):
        return default
    # A pattern with a null on the axis truly changes sign there.
    nearest = np.abs(signed) < np.abs(signed).min() + _SAME_ANGLE
    if _rms(ludwig3[nearest]) < 0.3 * np.linalg.norm(ludwig3, axis=-1).max():
        return default
    ahead, behind = (ludwig3[ring] for ring in rings)
    correlation = np.vdot(ahead.mean(0), behind.mean(0)).real / max(_rms(ahead) * _rms(behind), 1e-300)
    return bool(correlation < 0) if abs(correlation) > 0.5 else default


def _pole_value(distance: Floats, phi: Floats, field: Complexes) -> Complexes | None:
    """The field (2,) at a pole whose samples are rotations of it. None if they are right, or not that.

    `distance` (n,) is from the pole, and `field` (n, 2) is in a basis that is smooth there.
    """
    on_pole, ring = distance < _SAME_ANGLE, _first_ring(distance)
    if not on_pole.any() or not ring.any() or distance[ring][0] > _NEAR_POLE:
        return None
    given, size = field[on_pole], _rms(field[on_pole])
    estimate, error = _ring_estimate(distance, field)
    if error >= (level := float(np.linalg.norm(estimate))) > 0.5 * _rms(field[ring]):
        # Rings too far apart to extrapolate still show the polarisation, though not the level.
        estimate, error = estimate * (size / level), size
    is_single = np.linalg.norm(given - given[0], axis=-1).max() <= _AGREEMENT * size
    if is_single and np.vdot(estimate, given[0]).real >= -0.5 * size**2:
        return None
    value = _aligned(given[0], np.concatenate([given, -given]), estimate, error)
    # Anything but a rotation is a fault of the file, which later checks must still see.
    residual = np.linalg.norm(rotated(given, _angle_toward(given, value)) - value, axis=-1).max()
    if residual > _MATCH * size or np.linalg.norm(value - estimate) > _MATCH * size + min(error, 0.3 * size):
        return None
    # So is a whole cut with another phase, which a circular wave would pass off as a rotation.
    planes, index = _distinct(_wrapped(phi[on_pole | ring]))
    sums = np.zeros((len(planes), 2), complex)
    np.add.at(sums, index[ring[on_pole | ring]], field[ring])
    beside = sums[index[on_pole[on_pole | ring]]]
    beside = beside * np.exp(1j * np.angle(np.vdot(field[ring].mean(0), estimate)))
    return value if np.vdot(beside, value - given).real > 0 else None


def _ring_estimate(distance: Floats, field: Complexes) -> tuple[Complexes, float]:
    """The field (2,) at a pole and its likely error, by extrapolating the means of the rings about it."""
    radii: list[float] = []
    rings, rest = [], distance
    while len(radii) < _EXTRAPOLATED_RINGS and (ring := _first_ring(rest)).any():
        radii.append(distance[ring][0])
        rings.append(field[ring].mean(0))
        rest = np.where(ring, 0, rest)
    means, size = np.array(rings), float(np.linalg.norm(rings[0]))
    levels = means @ means[0].conj() / max(size**2, 1e-300)
    count = int(np.cumprod(np.abs(levels) > 0.1).sum())
    if count < 2:
        return means[0], size
    # A ring's mean is even in its radius, and a beam's logarithm is smoother than the beam.
    levels, powers = levels[:count], np.vander((np.array(radii) / radii[0]) ** 2, increasing=True)
    terms = np.c_[np.log(np.abs(levels)) + 1j * np.unwrap(np.angle(levels)), means[:count] / levels[:, None]]
    at_pole = np.array([np.linalg.solve(powers[:n, :n], terms[:n])[0] for n in range(1, count + 1)])
    estimates = np.exp(at_pole[:, :1]) * at_pole[:, 1:]
    errors = np.linalg.norm(np.diff(estimates, axis=0), axis=-1)
    return estimates[1 + np.argmin(errors)], float(errors.min())


def _grid_estimate(field: Complexes, x: Floats, y: Floats, row: int, column: int) -> tuple[Complexes, float]:
    """The field (2,) at an inner node and its likely error, from the nodes in its row and column."""
    steps = [
        step
        for step in range(1, _EXTRAPOLATED_RINGS + 1)
        if step <= min(row, column, len(field) - 1 - row, field.shape[1] - 1 - column)
    ]
    around = np.array(
        [field[[row - k, row + k, row, row], [column, column, column - k, column + k]] for k in steps]
    )
    # Where a grid closes on itself with a shorter step, the two sides of that line do not balance.
    is_even = [
        np.isclose(line[at + 1] - line[at], line[at] - line[at - 1], rtol=0.02)
        for line, at in ((y, row), (x, column))
    ]
    around = around[:, np.repeat(is_even, 2)] if any(is_even) else around
    count = max(int(np.cumprod(np.isfinite(around).all(axis=(1, 2))).sum()), 1)
    return _ring_estimate(np.array(steps[:count], float), np.nan_to_num(around[:count]).mean(1))


def _angle_toward(pair: Complexes, target: Complexes) -> Floats:
    """The rotation (...) that brings each of the vectors (..., 2) nearest to `target` (2,)."""
    return np.arctan2((rotated(pair, np.pi / 2) @ target.conj()).real, (pair @ target.conj()).real)


def _aligned(given: Complexes, likely: Complexes, estimate: Complexes, error: float) -> Complexes:
    """`given` (2,) rotated toward `estimate`; or one of `likely` (n, 2), if it is within `error` of that."""
    value = rotated(given, _angle_toward(given, estimate))
    distances = np.linalg.norm(likely - value, axis=-1)
    return likely[np.argmin(distances)] if distances.min() <= 2 * error else value


def _distinct(angles: Floats) -> tuple[Floats, Ints]:
    """The distinct angles (rad), rising, and each one's index among them. Files round to 0.001°."""
    values, index = np.unique(angles, return_inverse=True)
    is_new = np.r_[True, np.diff(values) > np.radians(1.1e-3)]
    return values[is_new], (np.cumsum(is_new) - 1)[index]


def _fills_grid(lat: Floats, lon: Floats, share: float = 0.9) -> bool:
    """Whether the directions occupy this share of the grid that their distinct angles span."""
    (lats, row), (lons, column) = _distinct(lat), _distinct(lon)
    is_inner = np.cos(lats) > _SAME_ANGLE
    return len(np.unique((row * len(lons) + column)[is_inner[row]])) >= share * is_inner.sum() * len(lons)


def _goes_round(lons: Floats) -> bool:
    """Whether rising longitudes (rad) leave no gap in the circle."""
    steps = np.diff(lons, append=lons[0] + 2 * np.pi)
    return len(lons) > 2 and bool(steps.max() < 1.5 * np.median(steps))


def _around(lons: Floats, grid: Complexes) -> tuple[Floats, Complexes]:
    """A grid (lats, lons, 3) continued past ±180° if it goes all round, with NaN columns in its gaps."""
    if len(lons) < 3:
        return lons, grid
    step = np.median(np.diff(lons))
    if _goes_round(lons):
        index = np.arange(-_EXTRAPOLATED_RINGS - 1, len(lons) + _EXTRAPOLATED_RINGS + 1)
        lons, grid = lons[index % len(lons)] + 2 * np.pi * (index // len(lons)), grid[:, index % len(lons)]
    gaps = np.flatnonzero(np.diff(lons) > 1.5 * step) + 1
    return np.insert(lons, gaps, (lons[gaps - 1] + lons[gaps]) / 2), np.insert(grid, gaps, np.nan, axis=1)
