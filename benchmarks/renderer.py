"""The renderer and the shaders on this machine's OpenGL device, beside NumPy.

python benchmarks/renderer.py [draws] [sums] [analyses]
"""

from functools import partial
from pathlib import Path

import numpy as np
from dish import median_seconds
from parts import run_parts

import greco_opt
from greco_opt.base.arrays import unit
from greco_opt.base.threads import one_blas_thread
from greco_opt.em.near.kernel import patch_sum
from greco_opt.em.radiation.summation import pairwise_sum
from greco_opt.geometry.surfaces.height_field import Paraboloid
from greco_opt.render.height.canvas import Canvas
from greco_opt.render.raster.rasterizer import get_rasterizer
from greco_opt.render.raster.wave_sum import near_sum, wave_sum

RANDOM = np.random.default_rng(0)
SPECS = Path(__file__).parents[1] / "specs"


def warm_seconds(run, repeats=5):
    run()
    return median_seconds(run, repeats)


def error_db(found, exact):
    return 20 * np.log10(max(np.abs(found - exact).max() / np.abs(exact).max(), 1e-15))


def draws():
    """One upload, draw and reading back of a paraboloid's mesh."""
    opengl, software = get_rasterizer("opengl"), get_rasterizer("software")
    print(opengl.device)
    for cells in (40, 200, 1000):
        canvas = Canvas((-1.0, -1.0, 1.0, 1.0), 0.1, cells)
        mesh = canvas.tessellate(Paraboloid(1.0))
        seconds = warm_seconds(partial(opengl.draw, mesh, canvas.view), 5 + 2000 // cells)
        depths = (each.draw(mesh, canvas.view).depth for each in (opengl, software))
        print(
            f"{len(mesh.triangles):,} triangles: {1e3 * seconds:.2f} ms, depth to {error_db(*depths):.0f} dB"
        )


def sums():
    """Every pair of 20,000 sources and 20,000 targets, in millions a second."""
    count = 20_000
    rays, reach = unit(RANDOM.normal(size=(count, 3))), RANDOM.uniform(-100, 100, (count, 3))
    currents = RANDOM.normal(size=(count, 6)).view(complex)
    near = rays.astype(np.float32), np.full(count, 1e-3, np.float32), reach, currents
    for name, ways, arguments in (
        ("far", (wave_sum, pairwise_sum), (rays, reach, currents)),
        ("near", (near_sum, patch_sum), near),
    ):
        shader, numpy = (count**2 / 1e6 / warm_seconds(partial(each, *arguments), 1) for each in ways)
        difference_db = error_db(*(each(*arguments) for each in ways))
        print(f"{name}: shader {shader:,.0f}, NumPy {numpy:,.0f}, equal to {difference_db:.0f} dB")


def analyses():
    """A warm `analyze`, with the shaders forbidden and with the default choice."""
    sphere = np.degrees(np.arccos(RANDOM.uniform(-1, 1, 20_000))), RANDOM.uniform(0, 360, 20_000)
    cuts = np.linspace(-0.2, 0.2, 301), np.array([[0.0], [45.0], [90.0]])
    for name, where, angles in (
        ("conus_large", "20,000 directions over the sphere", sphere),
        ("large_gregorian", "three cuts", cuts),
        ("sma_cassegrain", "three cuts", cuts),
    ):
        spec, fields, seconds = greco_opt.load_spec(SPECS / f"{name}.toml"), [], []
        for way in ("numpy", "auto"):
            run = partial(greco_opt.analyze, greco_opt.with_changes(spec, {"analysis.sums": way}), *angles)
            fields.append(run().field)
            seconds.append(median_seconds(run, 1))
        print(
            f"{name}, {where}: {seconds[0]:.2f} s and {seconds[1]:.2f} s, equal to {error_db(*fields):.0f} dB"
        )


if __name__ == "__main__":
    with one_blas_thread():
        run_parts(__doc__, draws, sums, analyses)
