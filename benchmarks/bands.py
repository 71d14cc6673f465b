"""Designs for whole bands, two polarisations and load cases, each beside an independent check.

python benchmarks/bands.py SPEC ...            a design, and its margins on a sweep of 50 listed frequencies
python benchmarks/bands.py --seeded N ...      the same for seeded coverages with a required ceiling
python benchmarks/bands.py --cases             two distortions, three orbit slots, and a second polarisation
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from coverages import ANTENNA, ellipse, floor, seen_from

import greco_opt
from greco_opt.analysis.dense_check import dense_check
from greco_opt.build.case import Case


def margins(spec: greco_opt.Spec) -> list[float]:
    case = Case(spec)
    return [each.worst_margin_db for each in dense_check(case.solver, case.masks).masks]


def listed(spec: greco_opt.Spec, count: int = 50) -> greco_opt.Spec:
    """The spec with about so many listed frequencies in place of its bands."""
    width = sum(high - low for low, high in spec.bands_ghz.values())
    own = {
        name: np.linspace(low, high, round(count * (high - low) / width)).tolist()
        for name, (low, high) in spec.bands_ghz.items()
    }
    changes: dict[str, Any] = {"bands_ghz": None, "frequencies_ghz": np.concatenate(list(own.values()))}
    for index, mask in enumerate(spec.mask):
        frequencies = [each for name in mask.bands or own for each in own[name]]
        changes |= {f"mask.{index}.bands": None, f"mask.{index}.frequencies_ghz": frequencies}
    return greco_opt.with_changes(spec, changes)


def designed(spec: Any, folder: Path, **options: Any) -> tuple[greco_opt.Spec, float]:
    """The design's own spec, and the seconds that it took."""
    start = time.perf_counter()
    greco_opt.optimize(spec, folder, **options)
    return greco_opt.load_spec(folder / "design.toml"), time.perf_counter() - start


def against_sweep(name: str, spec: Any, folder: Path, **options: Any) -> None:
    design, seconds = designed(spec, folder, **options)
    stated = [each["worst_margin_db"] for each in greco_opt.load_result(folder).summary["masks"]]
    print(f"{name}: {seconds:.0f} s, stated {np.round(stated, 3)}", end="", flush=True)
    print(f", swept {np.round(margins(listed(design)), 3)}", flush=True)


def seeded(seed: int) -> greco_opt.Spec:
    """An ellipse and a zone beside it, over a 17% band."""
    random = np.random.default_rng(seed)
    (width, height), angle = random.uniform(2, 5, 2), random.uniform(0, 2 * np.pi)
    gap = max(width, height) / 2 + random.uniform(2.8, 3.5)
    zone = {"name": "zone", "max_gain_dbi": 3.0, "required": True}
    zone["region"] = ellipse(gap * np.cos(angle), gap * np.sin(angle), 2, 2)
    masks = [floor(ellipse(0, 0, width, height), 31.0), zone]
    keys = ANTENNA | {"frequencies_ghz": None, "reference_frequency_ghz": 12.0}
    return greco_opt.Spec(**keys, bands_ghz={"ku": [10.7, 12.7]}, mask=masks)


def cases(scratch: Path) -> None:
    plain = greco_opt.Spec(**ANTENNA, **seen_from(156.0, (134.0, -25.0), 31.0, "Australia"))
    nominal, seconds = designed(plain, scratch / "nominal")
    both = designed(greco_opt.with_changes(plain, {"feed.dual_polarized": True}), scratch / "both")[1]
    print(f"one polarisation {seconds:.1f} s, two {both:.1f} s")

    x, y = (each.ravel() for each in np.meshgrid(*[np.linspace(-1.05, 1.05, 25)] * 2))
    warps = {"hot": 0.12 * (x * x - y * y) + 0.06 * y, "cold": 0.05 * (x * x + y * y) + 0.08 * x * y}
    warps["less_mean"] = -(warps["hot"] + warps["cold"]) / 2
    for name, dz in warps.items():
        rows = np.column_stack([38 + 27.5 * x, 27.5 * y, dz]) * 0.299792458 / 12
        np.savetxt(scratch / f"{name}.csv", rows, delimiter=",", header="x_m,y_m,dz_m", comments="")
    tables = [
        {"name": name, "displacements": {"reflector": scratch / f"{name}.csv"}} for name in ("hot", "cold")
    ]
    changes = {"case": tables, "mask.0.cases": ["hot", "cold"]}
    aware = designed(greco_opt.with_changes(plain, changes), scratch / "warped")[0]
    less_mean = greco_opt.assess(
        greco_opt.with_changes(nominal, changes), scratch / "mean", scratch / "less_mean.csv"
    )
    print(
        f"two distortions {margins(aware)[0]:+.3f} dB, the nominal design less their mean "
        f"{less_mean.worst_margin_db:+.3f}"
    )

    slots = [128.0, 156.0, 172.0]
    others = {"case": [{"name": f"{each:g}", "platform": {"longitude_deg": each}} for each in slots[::2]]}
    aware, alone = designed(greco_opt.with_changes(plain, others), scratch / "slots")[0], []
    for slot in slots:
        design = designed(
            greco_opt.with_changes(plain, {"platform.longitude_deg": slot}), scratch / f"{slot:g}"
        )[0]
        alone.append(
            margins(greco_opt.with_changes(design, others | {"platform.longitude_deg": slots[1]}))[0]
        )
    print(f"three slots {margins(aware)[0]:+.3f} dB, designs for one {np.round(alone, 3)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("specs", nargs="*", type=Path)
    parser.add_argument("--seeded", nargs="*", type=int, default=[])
    parser.add_argument("--method")
    parser.add_argument("--cases", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", greco_opt.GrecoWarning)
    specs = {each.stem: each for each in options.specs} | {f"seed {n}": seeded(n) for n in options.seeded}
    with tempfile.TemporaryDirectory() as scratch:
        for name, spec in specs.items():
            against_sweep(name, spec, Path(scratch, name), method=options.method)
        if options.cases:
            cases(Path(scratch))


if __name__ == "__main__":
    main()
