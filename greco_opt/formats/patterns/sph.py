"""TICRA's .sph files of spherical waves, read as the far field that those radiate."""

import math
import re

import numpy as np
from scipy import special

from greco_opt.base.arrays import Complexes
from greco_opt.formats.patterns.far_field import MAX_PATTERNS, Basis, FieldFile, FieldSamples, to_ludwig3
from greco_opt.formats.text.numbers import Lines, parse_number

_MAX_ORDER, _MAX_DIRECTIONS = 300, 20_000_000
_FREQUENCY = re.compile(r"freq\w*\W*?(?:\[?\(?([gmk]?hz)\W*?)?([-+]?\d[\d.e+-]*)\s*([gmk]?hz)?", re.I)
_HERTZ = {"ghz": 1e9, "mhz": 1e6, "khz": 1e3, "hz": 1.0}
# Orders and indices with less than this share of the power do not decide how finely the field is sampled.
_NEGLIGIBLE = 1e-12


def read_sph(lines: Lines) -> FieldFile:
    """One pattern for each block. |E|² is gain where the modes' powers add up to 0.5."""
    patterns, frequencies = list[FieldSamples](), list[float | None]()
    while not lines.finished:
        header = [lines.line("a title"), lines.line("a second title")]
        sizes = lines.numbers("NTHE, NPHI, NMAX and MMAX")
        if len(sizes) not in (4, 5):
            raise lines.error("expected NTHE, NPHI, NMAX and MMAX. Export the spherical waves again")
        orders = lines.count(sizes[2], "NMAX", _MAX_ORDER)
        indices = lines.count(sizes[3], "MMAX", orders, least=0)
        header += [lines.line("the header") for _ in range(5)]
        modes = np.zeros((2, orders + 1, 2 * indices + 1), complex)
        for m in range(indices + 1):
            if lines.numbers("m and its power", 2)[0] != m:
                raise lines.error(f"expected m = {m} and its power. Check that no line is missing")
            signs = [-m, m] if m else [0]
            rows = lines.rows(len(signs) * (orders + 1 - max(m, 1)), 4, f"the coefficients of m = {m}")
            modes[:, max(m, 1) :, signs] = (rows[:, ::2] - 1j * rows[:, 1::2]).T.reshape(2, -1, len(signs))
        patterns.append(_far_field(modes * complex(math.sqrt(8 * math.pi))))
        frequencies.append(_frequency_ghz(header))
        if len(patterns) > MAX_PATTERNS or sum(len(each.theta) for each in patterns) > _MAX_DIRECTIONS:
            raise lines.error("there are too many patterns. Export only the frequencies that are needed")
    stated = tuple(filter(None, frequencies)) if all(frequencies) else None
    return FieldFile("TICRA .sph", Basis.THETA_PHI, tuple(patterns), stated, "gain", "TICRA's convention")


def _frequency_ghz(header: list[str]) -> float | None:
    """Only one that comes with its unit."""
    for found in _FREQUENCY.finditer("\n".join(line[:300] for line in header)):
        if (unit := found[1] or found[3]) and (value := parse_number(found[2])):
            return value * _HERTZ[unit.lower()] / 1e9
    return None


def _far_field(modes: Complexes) -> FieldSamples:
    """From Q (kind, n, m), in which negative m count from the end."""
    power, m = (
        np.sum(np.abs(modes) ** 2, axis=0),
        np.fft.fftfreq(modes.shape[2], 1 / modes.shape[2]).round().astype(int),
    )
    is_strong = power >= _NEGLIGIBLE * power.sum()
    steps = 180 * min(math.ceil(np.flatnonzero(is_strong.any(axis=1)).max(initial=1) / 12), 6)
    around = 2 * np.abs(m[is_strong.any(axis=0)]).max(initial=1) + 6
    theta, phi = np.linspace(0, np.pi, steps + 1), np.arange(around) * 2 * np.pi / around
    inside, n = theta.clip(1e-8, np.pi - 1e-8), np.arange(1, modes.shape[1])[:, None]
    # SciPy's functions have the norm 1/√(2π), and the Condon-Shortley phase.
    value, slope = special.sph_legendre_p_all(len(n), m.max(), inside, diff_n=1)[:, 1:, np.abs(m)]
    first, second = modes[:, 1:] * np.where(m < 0, (-1.0) ** m, 1) * 1j**n / np.sqrt(2 * n * (n + 1))
    value = value * (m[:, None] / np.sin(inside))
    rings = [
        factor * (np.einsum("nm,nmt->tm", first, one) + np.einsum("nm,nmt->tm", second, other))
        for factor, one, other in ((1, value, slope), (-1j, slope, value))
    ]
    field = np.moveaxis(np.array(rings) @ np.exp(-1j * np.outer(m, phi)), 0, -1).reshape(-1, 2)
    theta, phi = np.repeat(theta, around), np.tile(phi, steps + 1)
    return FieldSamples(theta, phi, to_ludwig3(field, Basis.THETA_PHI, phi))
