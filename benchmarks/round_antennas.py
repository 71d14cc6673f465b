"""Round antennas: the full-wave solver's error and time, physical optics beside it, and two designs.

python benchmarks/round_antennas.py [solver] [methods] [ring_focus] [gateway]
"""

import tempfile

import numpy as np
from parts import margins_in_words, run_parts, timed

import greco_opt
from greco_opt.build.case import Case
from greco_opt.em.full_wave.sheets import sheets_of
from greco_opt.em.full_wave.solution import Solution
from greco_opt.runs.folder import open_design
from tests.validation.cases import example
from tests.validation.references import error_db
from tests.validation.round import optics_less_full_wave, random_round
from tests.validation.scattering import against_full_wave


def solver():
    """Against an independent method of moments, over the whole sphere."""
    for name in ("centred_cassegrain", "hub", "ring_focus"):
        (peak_db, _, worst_db), took = timed(against_full_wave, name, method="full_wave")
        print(f"{name}: peak {peak_db:+.3f} dB, anywhere {worst_db:.1f} dB, {took}")


def methods():
    """Physical optics less the full wave, on ten seeded Cassegrains and Gregorians."""
    print("| Subreflector | Main | Peak | Highest sidelobe | Field |\n" + "|---" * 5 + "|")
    for seed in range(10):
        keys = random_round(seed)
        sizes = (f"{each['rim']['diameter']:.3g} λ" for each in (keys["subreflector"][0], keys["reflector"]))
        errors = "{:+.2f} dB | {:+.1f} dB | {:.0f} dB".format(*optics_less_full_wave(keys))
        print(f"| {' | '.join(sizes)} | {errors} |", flush=True)


def ring_focus():
    """Shaped by full wave, judged again on a mesh twice as fine, and read back from its files."""
    with tempfile.TemporaryDirectory() as scratch:
        result, took = timed(greco_opt.optimize, example("ring_focus"), f"{scratch}/run")
        share = result.summary["frequencies"][0]["illumination"]["feed_absorbed_share"]
        gain_dbi = result.summary["peak_gain_dbi"]
        print(f"{gain_dbi:.3f} dBi, {margins_in_words(result)}, the feed takes {share:+.1%}, {took}")
        case = open_design(result.folder)
        density = 2 * case.solver.full_wave(0).density
        case.solver._solutions[0] = Solution(sheets_of(case.antenna), case.antenna.source(0), density)
        print(
            f"{density:g} elements a wavelength:",
            *(f"{e.worst_margin_db:+.3f} dB" for e in case.masks.assess(case.solver.co_cross).masks),
        )
        _read_back(result, scratch)


def _read_back(result, scratch):
    design, theta = greco_opt.load_spec(result.folder / "design.toml"), np.linspace(0, 180, 1801)[:, None]
    result.export(f"{scratch}/sub.step", what="subreflector_1")
    result.export(f"{scratch}/main.step")
    result.export(f"{scratch}/both.tor")
    files = {
        "table": [result.folder / name for name in ("subreflector_1_profile.csv", "profile.csv")],
        "STEP": [f"{scratch}/{name}.step" for name in ("sub", "main")],
    }
    keys = ("subreflector.0.surface", "reflector.surface")
    specs = {
        name: greco_opt.with_changes(
            design, {k: {"kind": "file", "path": p} for k, p in zip(keys, paths, strict=True)}
        )
        for name, paths in files.items()
    }
    imported = greco_opt.import_grasp(f"{scratch}/both.tor", f"{scratch}/back.toml")
    specs["GRASP"] = greco_opt.with_changes(imported, {"analysis": {"method": "full_wave"}})
    exact = greco_opt.analyze(design, theta, [0, 90]).field[0].reshape(-1, 3)
    for name, spec in specs.items():
        assert Case(spec).solver.settings.is_full_wave
        field = greco_opt.analyze(spec, theta, [0, 90]).field[0].reshape(-1, 3)
        print(f"from its {name}: {error_db(field, exact):.0f} dB")


def gateway():
    """870 λ, shaped by physical optics."""
    with tempfile.TemporaryDirectory() as scratch:
        result, took = timed(greco_opt.optimize, example("gateway"), f"{scratch}/run")
        efficiency = result.summary["frequencies"][0]["efficiency"]["aperture"]
        print(f"{result.summary['peak_gain_dbi']:.3f} dBi, {efficiency:.1%}, {took}")


if __name__ == "__main__":
    run_parts(__doc__, solver, methods, ring_focus, gateway)
