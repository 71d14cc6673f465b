"""From a spec's `[noise]` to a receiver and its site."""

import numpy as np

from greco_opt.mask.noise import Noise
from greco_opt.spec.model import Spec


def build_noise(spec: Spec) -> Noise | None:
    """The spec's `[noise]`, if it has one."""
    if (table := spec.noise) is None:
        return None
    site = table.elevation_deg, table.ground_k, table.zenith_attenuation_db, 1 if table.up == "+x" else -1
    across_bands = (np.linspace(*each, 20) for each in (spec.bands_ghz or {}).values())
    frequencies_ghz = np.concatenate([spec.frequencies_ghz, *across_bands])
    return Noise(table.receiver_k, *site, spec.link.loss_db).for_frequencies(frequencies_ghz)
