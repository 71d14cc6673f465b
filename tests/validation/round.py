"""Round antennas by both methods, shared by the tests and by benchmarks/round_antennas.py."""

import numpy as np

import greco_opt
from tests.blocked_samples import centred_dual
from tests.validation.references import decibels


def random_round(seed):
    """The keys of a Cassegrain or a Gregorian whose subreflector grows with the seed, from 4 to 22 λ."""
    random, width = np.random.default_rng(seed), 4 * 1.21**seed
    diameter = width * random.uniform(5.5, 8)
    feed = random.uniform(22, 32), seed % 2 == 1, random.uniform(-16, -11), str(random.choice(["x", "rhcp"]))
    return centred_dual(diameter, diameter * random.uniform(0.33, 0.45), width, *feed)


def optics_less_full_wave(keys):
    """In dB: the peak, the highest sidelobe within 20°, and the worst error of the field against the peak."""
    across = keys["reflector"]["rim"]["diameter"]
    theta = np.linspace(0, 180, round(20 * across))
    optics, exact = (
        greco_opt.analyze(
            greco_opt.Spec(**keys, analysis={"method": each}), theta[:, None], [0, 45, 90]
        ).field[0]
        for each in ("physical_optics", "full_wave")
    )
    ours, theirs, error = decibels(np.linalg.norm([optics, exact, optics - exact], axis=-1))
    lobes = (theta > 90 / across) & (theta < 20)
    return ours.max() - theirs.max(), ours[lobes].max() - theirs[lobes].max(), error.max() - theirs.max()
