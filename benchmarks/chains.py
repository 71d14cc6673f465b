"""Chains of reflectors: their error against independent results, and their time.

python benchmarks/chains.py [sma] [dual] [random] [sums]

`sma` needs TICRA's pattern in ../shared/data, and `dual` a C compiler.
"""

import argparse
import ctypes
import math
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from parts import timed

import greco_opt

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from tests import chain_samples  # noqa: E402
from tests.validation import direct_chain  # noqa: E402

PLANES_DEG = np.array([[0.0], [45.0], [90.0]])


def one_pass(keys):
    """The spec in which each mirror lights only the next, as in the direct sums."""
    return greco_opt.Spec(**keys, analysis={"scattering": "shadows"})


def direct(keys, theta_deg, **densities):
    directions = direct_chain.directions(theta_deg, PLANES_DEG)
    return sum(source.far(directions) for source in direct_chain.sources(keys, **densities))


def ticra_sma():
    """TICRA Tools' co- and cross-polar fields (cut, point, 2). Its feed has the opposite sign."""
    lines = (ROOT.parent / "shared/data/grasp/sma_po_ptd.cut").read_text().splitlines()
    parts = np.array([np.loadtxt(lines[303 * cut + 2 : 303 * (cut + 1)]) for cut in range(3)])
    return -parts.view(complex)


def sma():
    """The 4,600 λ Cassegrain against TICRA Tools, which was told to pass each mirror once."""
    ticra, spec = ticra_sma(), greco_opt.load_spec(ROOT / "specs/sma_cassegrain.toml")
    spec = greco_opt.with_changes(spec, {"analysis.scattering": "shadows"})
    for accuracy_db in (-60, -80):
        changed = greco_opt.with_changes(spec, {"analysis.accuracy_db": accuracy_db})
        pattern, took = timed(greco_opt.analyze, changed, np.linspace(-0.2, 0.2, 301), PLANES_DEG)
        error_db = direct_chain.error_db(np.stack([pattern.co[0], pattern.cross[0]], axis=-1), ticra)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(f"accuracy_db {accuracy_db}: error {error_db:.1f} dB, {took}, peak memory {memory:.0f} MB")


def compiled_sum(folder):
    """A function that calls direct_sum.c by name."""
    source, library = Path(__file__).with_name("direct_sum.c"), Path(folder) / "direct_sum.so"
    flags = ["-O3", "-march=native", "-fcx-limited-range", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, source, "-o", library, "-lm"], check=True)
    functions = ctypes.CDLL(str(library))

    def call(name, targets, sources, currents):
        arrays = [np.ascontiguousarray(each) for each in (targets, sources, currents)]
        arrays.append(np.empty(targets.shape, complex))
        at = [ctypes.c_void_p(each.ctypes.data) for each in arrays]
        getattr(functions, name)(len(targets), at[0], len(sources), *at[1:])
        return arrays[-1]

    return call


def physical_optics(call, keys, directions, rings, rule):
    """A dual's far field without edge currents, on so many `rings` of each mirror by twice as many spokes."""
    feed = direct_chain.CosQ(keys["feed"])
    field, before = feed.far(directions), None
    for table, count in zip((*keys["subreflector"], keys["reflector"]), rings, strict=True):
        rim = table["rim"]
        half = np.divide(rim.get("size") or [rim["diameter"]] * 2, 2)
        radius, weight = (np.arange(count) + 0.5) / count, np.full(count, 1 / count)
        if rule == "Gauss":
            nodes, weights = np.polynomial.legendre.leggauss(count)
            radius, weight = (nodes + 1) / 2, weights / 2
        angle = np.arange(2 * count) * np.pi / count
        xy = rim["center"] + (radius[:, None, None] * np.column_stack([np.cos(angle), np.sin(angle)]) * half)
        position, upward = direct_chain.lift(table, xy.reshape(-1, 2))
        area = upward * np.repeat(radius * weight * half.prod() * np.pi / count, 2 * count)[:, None]
        magnetic = feed.near(position)[1] if before is None else call("magnetic_field", position, *before)
        before = position, 2 * np.cross(area, magnetic)
        field += 0.5j * np.cross(directions, np.cross(directions, call("radiation_sum", directions, *before)))
    return field


def dual():
    """A 60 λ Gregorian, beside a direct sum in C on its coarsest grids that reach -60 dB.

    The C sum has no edge currents and does not check itself. Its error is from its own limit.
    """
    keys = chain_samples.dual(diameter=60.0, focal_length=48.0, offset=50.0, spacing=20.0)
    spec, theta_deg = one_pass(keys), np.linspace(-8, 8, 161)
    exact = direct(keys, theta_deg, density=1.4, main_density=0.6)
    for run in ("first call", "again"):
        pattern, took = timed(greco_opt.analyze, spec, theta_deg, PLANES_DEG)
        print(f"greco-opt, three cuts, {run}: {direct_chain.error_db(pattern.field, exact):.1f} dB, {took}")
    u, v = np.meshgrid(*[np.linspace(-0.1, 0.1, 201)] * 2)
    grid_deg = np.degrees(np.arcsin(np.hypot(u, v))), np.degrees(np.arctan2(v, u))
    print(f"greco-opt, 201 × 201 directions: {timed(greco_opt.analyze, spec, *grid_deg)[1]}")

    cuts, grid = direct_chain.directions(theta_deg, PLANES_DEG), direct_chain.directions(*grid_deg)
    with tempfile.TemporaryDirectory() as folder:
        solve = partial(physical_optics, compiled_sum(folder), keys)
        limit, counts = solve(cuts, (30, 40), "Gauss"), (8, 11, 16, 22, 32, 45, 64)
        for rule in ("Gauss", "midpoint"):
            for rings in sorted(product(counts, counts), key=math.prod):
                field, took = timed(solve, cuts, rings, rule)
                if (error_db := direct_chain.error_db(field, limit)) < -60:
                    break
            print(f"C, {rule} rule on {rings} rings, three cuts: {error_db:.1f} dB, {took}")
            print(f"C, {rule} rule, 201 × 201 directions: {timed(solve, grid, rings, rule)[1]}")


def random():
    """Fifty seeded duals of 18 to 40 λ against the direct sum."""
    errors, theta_deg = [], np.linspace(-15, 15, 41)
    for seed in range(50):
        keys = chain_samples.random_dual(seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            pattern = greco_opt.analyze(one_pass(keys), theta_deg, PLANES_DEG)
        errors.append(direct_chain.error_db(pattern.field, direct(keys, theta_deg)))
        if caught or errors[-1] > -60:
            print(f"seed {seed}: {errors[-1]:.1f} dB", *(each.message for each in caught))
    print(f"worst {max(errors):.1f} dB, median {np.median(errors):.1f} dB")


def sums():
    """One mirror's E and H on the next: pairs a second, and the multilevel sum as the antenna grows."""
    from greco_opt.build.case import Case
    from greco_opt.em.near.kernel import patch_sum
    from greco_opt.render.raster.wave_sum import near_sum

    for diameter in (60.0, 240.0, 600.0):
        keys = chain_samples.dual(diameter, 0.8 * diameter, diameter * 5 / 6, spacing=diameter / 3)
        solver = Case(greco_opt.Spec(**keys)).solver
        elements = solver.graph.lighting(0, 0).currents.elements
        points = solver.scene(0).samples(solver.nodes.sampling(np.eye(3)[2:], None, 0, 1.0)).surface.position
        _, took = timed(lambda chain, points: chain.incident(0).near_field(points), solver.graph, points)
        print(f"{diameter:g} λ, {len(elements.position):,} × {len(points):,} pairs: multilevel {took}")
        some = points[: 10_000_000 // len(elements.position)]
        for name, add in (("NumPy", patch_sum), ("shader", near_sum)):
            elements.field(some[:1], add)
            start = time.process_time()
            elements.field(some, add)
            rate = len(some) * len(elements.position) / (time.process_time() - start)
            seconds = len(points) * len(elements.position) / rate
            print(f"  pair by pair, {name}: {rate / 1e6:.0f} million a CPU second, so {seconds:.3g} s in all")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sma, dual, random, sums)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)}. Default: all.")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    for name in chosen:
        print(parts[name].__doc__)
        parts[name]()
