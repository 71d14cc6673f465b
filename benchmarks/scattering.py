"""What stands in a wave's way: the model's error against independent results, and its time.

python benchmarks/scattering.py [table] [balance] [large] [shaped] [sma]

`sma` needs TICRA's pattern in ../shared/data.
"""

import tempfile

import numpy as np
from chains import PLANES_DEG, ticra_sma
from parts import margins_in_words, run_parts, timed

import greco_opt
from tests import blocked_samples
from tests.validation import scattering
from tests.validation.cases import example
from tests.validation.references import error_db

WHOLE_CUT_DEG = np.linspace(0, 180, 1801)


def three_cuts(spec):
    return f"three cuts to 180° in {timed(greco_opt.analyze, spec, WHOLE_CUT_DEG, PLANES_DEG)[1]}"


def table():
    """Two antennas against the method of moments, and a rod against the exact series."""
    for name in ("centred_cassegrain", "hub"):
        for model in ("currents", "shadows"):
            took = three_cuts(example(name, scattering=model))
            peak_db, behind_db, worst_db = scattering.against_full_wave(name, scattering=model)
            errors = f"peak {peak_db:+.3f} dB, beyond 90° {behind_db:.1f} dB, anywhere {worst_db:.1f} dB"
            print(f"{name}, {model}: {errors}; {took}")
    for polarization in "xy":
        spec = example("rod", {"feed.polarization": polarization})
        took, gain_dbi = three_cuts(spec), greco_opt.analyze(spec, 0, 0).co_dbi.item()
        ours, exact = scattering.rod_against_series(polarization, np.arange(-60.0, 61))
        errors = np.abs(ours - exact) / np.abs(exact).max()
        print(
            f"rod, {polarization}: {gain_dbi:.3f} dBi, its own field within {errors[60]:.1%} on the axis and "
            f"{errors.max():.1%} on its cone to ±60°; {took}"
        )


def balance():
    """Twenty seeded antennas of 15 to 60 λ: the gain's integral and the stated shares, less 1."""
    print("| seed | antenna | λ | radiated | bodies | feed | residual |\n" + "|---" * 7 + "|")
    residuals, families = [], blocked_samples.FAMILIES
    for seed in range(20):
        keys = blocked_samples.random_blocked(seed)
        radiated, bodies, feed = scattering.power_shares(keys)
        residuals.append(radiated + bodies + (feed or 0) - 1)
        print(
            f"| {seed} | {families[seed % len(families)]} | {keys['reflector']['rim']['diameter']:.0f} "
            f"| {radiated:.2%} | {bodies:.2%} | {'unknown' if feed is None else f'{feed:+.2%}'} "
            f"| {residuals[-1]:+.2%} |",
            flush=True,
        )
    sizes = np.abs(residuals)
    print(f"{np.sum(sizes <= 0.01)} within 1%, worst {sizes.max():.2%}, median {np.median(sizes):.2%}")


def large_cassegrain(**keys):
    antenna = blocked_samples.centred_dual(180.0, 63.0, 24.0, 20.0, taper_db=-14.0)
    antenna["subreflector"][0]["shaping"] = {"control_points": [12, 12]}
    antenna["blockage"] = blocked_samples.struts((9.5, 65.5), 72.0, 63.0, 1.9)
    return greco_opt.Spec(**antenna | keys)


def large():
    """A Cassegrain of 180 λ, with a subreflector of 24 λ on four struts of 1.9 λ."""
    print(three_cuts(large_cassegrain()))


def shaped():
    """The same with both mirrors shaped for gain, under 32 - 25 log θ from 1° to 5°."""
    gain = {"name": "gain", "min_gain_dbi": 53.0, "region": {"kind": "cone", "theta_deg": [0, 0]}}
    near = {"name": "sidelobes", "envelope": "S.465-6", "required": True}
    near["region"] = {"kind": "cone", "theta_deg": [1, 5]}
    spec = large_cassegrain(mask=[gain, near], shaping={"control_points": [14, 14], "symmetry": "both"})
    with tempfile.TemporaryDirectory() as scratch:
        for name, run in (("unshaped", greco_opt.assess), ("shaped", greco_opt.optimize)):
            result, took = timed(run, spec, f"{scratch}/{name}")
            print(f"{name}: {margins_in_words(result)}, {took}", flush=True)


def sma():
    """The 4,600 λ Cassegrain against TICRA Tools, which was told to pass each mirror once."""
    for model in ("shadows", "currents"):
        spec = example("sma_cassegrain", scattering=model)
        pattern, took = timed(greco_opt.analyze, spec, np.linspace(-0.2, 0.2, 301), PLANES_DEG)
        difference_db = error_db(np.stack([pattern.co[0], pattern.cross[0]], axis=-1), ticra_sma())
        print(
            f"{model}: {pattern.co_dbi.max():.3f} dBi, difference {difference_db:.1f} dB, {took}", flush=True
        )


if __name__ == "__main__":
    run_parts(__doc__, table, balance, large, shaped, sma)
