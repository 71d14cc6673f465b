"""Noise, G/T and the licence: each figure beside an independent sum or count, and its time.

python benchmarks/noise.py [temperature] [radio_dish] [licence] [radiometer] [sphere]
"""

import tempfile
from pathlib import Path

import numpy as np
from parts import margins_in_words, run_parts, timed

import greco_opt
from greco_opt.analysis.beam import beam_figures
from greco_opt.analysis.noise import antenna_k
from greco_opt.api.layout import Dimensions, write_layout
from greco_opt.build.case import Case
from tests import blocked_samples
from tests.small_runs import cone
from tests.validation.cases import example
from tests.validation.noise import dense_antenna_k, fcc_ku_dbi, fcc_masks

SITE = {"receiver_k": 30.0, "elevation_deg": [5, 10, 20, 30, 45, 60, 75, 90], "zenith_attenuation_db": 0.05}


def temperature():
    """The antenna's temperature from 5° to 90°, against a dense sum over the sphere."""
    strutted = blocked_samples.centred_dual(70.0, 25.0, 10.0, 24.0, taper_db=-14.0)
    strutted["blockage"] = blocked_samples.struts((4.0, 27.0), 28.0, 25.0, 0.7)
    cases = {
        "offset Gregorian, 70 λ": (example("radio_dish"), 420, 720),
        "offset paraboloid, 60 λ": (example("conus"), 360, 720),
        "centred Cassegrain, 60 λ": (example("centred_cassegrain"), 700, 360),
        "Cassegrain with struts, 70 λ": (greco_opt.Spec(**strutted), 420, 720),
        "gateway, 870 λ": (example("gateway"), 3600, 120),
    }
    for name, (spec, *grid) in cases.items():
        spec = greco_opt.with_changes(spec, {"noise": SITE, "mask": [], "platform": None})
        beam_figures((case := Case(spec)).solver, 0)
        ours, took = timed(antenna_k, case.solver, 0, case.masks.noise, SITE["elevation_deg"])
        errors = ours / dense_antenna_k(spec, *grid) - 1
        print(
            f"{name}: {ours.min():.1f} to {ours.max():.1f} K, within {np.abs(errors).max():.2%}, {took}",
            flush=True,
        )


def _g_over_t_db(result):
    return min(each["g_over_t_db"] for each in result.summary["frequencies"][0]["noise"])


def _shaped(spec, scratch):
    """The result, and the spec of its design."""
    result, took = timed(greco_opt.optimize, spec, f"{scratch}/shaped")
    print(
        f"shaped: {result.summary['peak_gain_dbi']:.2f} dBi, {margins_in_words(result)}, {took}", flush=True
    )
    return result, greco_opt.load_spec(result.folder / "design.toml")


def _laid_out(scratch, kind, diameter, frequency_ghz, changes):
    write_layout(kind, path := Path(scratch) / "layout.toml", Dimensions(diameter, frequency_ghz))
    return greco_opt.with_changes(greco_opt.load_spec(path), changes)


def radio_dish():
    """A 15 m offset Gregorian, for sensitivity under a limit on its sidelobes."""
    with tempfile.TemporaryDirectory() as scratch:
        result, design = _shaped(example("radio_dish"), scratch)
        dense_db = result.summary["peak_gain_dbi"] - 10 * np.log10(
            7 + dense_antenna_k(design, 420, 720).max()
        )
        print(f"{_g_over_t_db(result):.3f} dB/K, and {dense_db:.3f} by a dense sum")


def licence():
    """A 2.4 m Ku-band offset Gregorian under the FCC's whole rule in one plane, for G/T at 20°."""
    changes = {"noise": {"receiver_k": 70.0, "elevation_deg": [20.0]}, "subreflector.0.shaping": {}}
    changes |= {"mask": [cone("G/T", 0, 0, min_g_over_t_db=29.0), *fcc_masks(90.0)], "shaping.symmetry": "xz"}
    with tempfile.TemporaryDirectory() as scratch:
        spec = _laid_out(scratch, "gregorian", 2.4, 14.25, changes)
        before = greco_opt.assess(spec, f"{scratch}/unshaped")
        print(f"unshaped: {_g_over_t_db(before):.2f} dB/K, {margins_in_words(before)}")
        result, design = _shaped(spec, scratch)
        theta = np.arange(1.5025, 180, 0.005) * np.array([[1], [-1]])
        excess_db = greco_opt.analyze(design, theta, 90).co_dbi[0] - fcc_ku_dbi(theta)
        near, far = (excess_db[(np.abs(theta) > 7) == is_far] for is_far in (False, True))
        print(
            f"{_g_over_t_db(result):.2f} dB/K. Over the envelope by {near.max():+.2f} dB to 7°, and by "
            f"{far.max():+.2f} dB beyond, on {np.mean(far > 0):.1%} of the angles"
        )


def radiometer():
    """A 1 m offset dish at 18.7 GHz with a free taper: the most gain with 96% of the power within 1.6°."""
    masks = [
        cone("gain", 0, 0, min_gain_dbi=43.0),
        cone("efficiency", 0, 1.6, min_power_share=0.96, required=True),
    ]
    with tempfile.TemporaryDirectory() as scratch:
        changes = {"mask": masks, "shaping": {"symmetry": "xz", "feed": {"taper_db": [-30.0, -8.0]}}}
        result, design = _shaped(_laid_out(scratch, "single", 1.0, 18.7, changes), scratch)
        theta, stated = (np.arange(400) + 0.5) * 0.004, result.summary["masks"][1]
        gain = np.abs(greco_opt.analyze(design, theta[:, None], np.arange(0, 360, 3)).co[0]) ** 2
        dense = gain.mean(axis=1) @ np.sin(np.radians(theta)) * np.radians(0.004) / 2
        share, price = 10 ** (stated["value_db"] / 10), stated["price_db_per_db"]
        print(f"{share:.3%}, and {dense:.3%} by a dense sum. Its price is {price:.2f} dB/dB.")


def sphere():
    """The centred Cassegrain with four struts, for gain under an envelope over the whole sphere."""
    keys = blocked_samples.centred_dual(60.0, 22.0, 9.0, 24.0, taper_db=-20.0)
    keys["subreflector"][0]["shaping"] = {}
    keys["blockage"] = blocked_samples.struts((3.5, 23.5), 28.0, 22.0, 0.4)
    rule = {"name": "envelope", "envelope": "FCC-25.209-Ku", "allowance": {"db": 6.0, "share": 0.1}}
    rule |= cone("envelope", 2, 180, required=True)
    spec = greco_opt.Spec(
        **keys, mask=[cone("gain", 0, 0, min_gain_dbi=43.0), rule], shaping={"symmetry": "axial"}
    )
    with tempfile.TemporaryDirectory() as scratch:
        before, took = timed(greco_opt.assess, spec, f"{scratch}/unshaped")
        print(f"unshaped: {margins_in_words(before)}, {took}", flush=True)
        _shaped(spec, scratch)


if __name__ == "__main__":
    run_parts(__doc__, temperature, radio_dish, licence, radiometer, sphere)
