"""What a horn's place along its axis costs, where its phase centre moves with frequency."""

from collections.abc import Iterator

import numpy as np

from greco_opt.analysis.ray_paths import first_light
from greco_opt.base.arrays import dot, unit
from greco_opt.em.polarization import JONES, ludwig3
from greco_opt.em.solver import FieldSolver
from greco_opt.em.sources.source import TabulatedSource

MAX_LOSS_DB = 0.2
_ACROSS, _SHIFTS = 24, 201
# A place whose worst loss is within this factor of the least possible is a fair compromise.
_COMPROMISE = 1.2


def defocus_warnings(solver: FieldSolver, channel: int) -> Iterator[str]:
    """A line if the place of that channel's tabulated feed suits one frequency at the cost of another."""
    feed = solver.antenna.feed(channel)
    sources = [each for each in feed.sources if isinstance(each, TabulatedSource)]
    if len(sources) < 2 or not len((lit := first_light(solver, channel, _ACROSS)).position):
        return
    rays = sources[0].frame.to_local(lit.position)
    x, y, z = unit(rays).T
    (x_hat, y_hat), (on_x, on_y) = ludwig3(np.arccos(z), np.arctan2(y, x)), np.conj(JONES[feed.polarization])
    # The aperture integral of a focused beam, from the feed's co-polar pattern.
    weights = np.abs(lit.cosine) * lit.area / np.linalg.norm(rays, axis=1)
    terms = [weights * dot(each.table(unit(rays)), on_x * x_hat + on_y * y_hat) for each in sources]
    # Out to a shift that spreads the highest frequency's phase by a whole turn.
    wavenumbers = np.array([each.wavenumber for each in sources])
    shifts = np.linspace(-2, 2, _SHIFTS) * np.pi / wavenumbers.max() / max(np.ptp(z), 1e-6)
    gains = np.abs(
        [np.exp(1j * k * np.outer(shifts, z)) @ each for k, each in zip(wavenumbers, terms, strict=True)]
    )
    loss_db = -20 * np.log10(gains / gains.max(axis=1, keepdims=True) + 1e-9)
    own, worst = loss_db[:, _SHIFTS // 2], loss_db.max(axis=0)
    if own.max() > max(MAX_LOSS_DB, _COMPROMISE * worst.min()):
        frequency_ghz, shift = solver.antenna.frequencies_ghz[own.argmax()], shifts[worst.argmin()]
        yield (
            f"The horn's place along its axis costs {own.max():.2f} dB at {frequency_ghz:g} GHz, whose phase "
            f"centre lies elsewhere. With the z of feed.phase_center {abs(shift):.3g} m "
            f"{'lower' if shift > 0 else 'higher'}, no frequency loses over {worst.min():.2f} dB."
        )
