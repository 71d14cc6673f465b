"""Times of one iteration and its stages, of large analyses, of ten times the work, and of --help.

python benchmarks/speed.py
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import dish
import numpy as np
from peers import SPEC

import greco_opt
from greco_opt.base.threads import one_blas_thread
from greco_opt.build.problem import build_problem
from greco_opt.em.currents import currents
from greco_opt.em.graph.frozen_channel import FrozenChannel
from greco_opt.em.radiation import shader_sum
from greco_opt.geometry.surfaces.net import SplineNet
from greco_opt.render.height.canvas import Canvas
from greco_opt.render.raster.rasterizer import get_rasterizer
from greco_opt.synthesis.evaluation.loop import Loop
from greco_opt.synthesis.evaluation.planning import plan_loop
from greco_opt.synthesis.terms.margins import Margins
from greco_opt.synthesis.terms.soft_minimum import soft_minimum

RANDOM = np.random.default_rng(0)
SPECS = Path(__file__).parents[1] / "specs"


def cost(run: Callable[[], object], repeats: int = 5) -> tuple[float, float]:
    """Warm seconds, and the peak of the memory that Python and NumPy allocate, in MB."""
    run()
    seconds = dish.median_seconds(run, repeats)
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def once(function: Callable[[Any], object], argument: Any) -> float:
    return dish.median_seconds(partial(function, argument), 1)


def nudged(heights: Any) -> Any:
    """The loop remembers its last design, so each timed one must be new."""
    return heights + 1e-9 * RANDOM.random()


def iterate(loop: Loop, heights: Any) -> None:
    state = loop.evaluate(nudged(heights))
    total = state.sensitivity()
    Margins(loop.stations).adjoint(state, soft_minimum(state.reading.margins_db, 10)[1], total)
    loop.gradient(state, total)


def stage_shares(loop: Loop, heights: Any) -> dict[str, float]:
    stages = {
        "tessellate": (Canvas, "tessellate"),
        "render and read back": (type(get_rasterizer("auto")), "draw"),
        "radiation sums": (currents.Currents, "field"),
        "adjoint of the currents and sums": (FrozenChannel, "adjoint"),
        "adjoint of the rendering": (Canvas, "adjoint"),
    }
    spent: Counter[str] = Counter()

    def timed(stage: str, original: Any) -> Any:
        def call(*arguments: Any) -> Any:
            start = time.perf_counter()
            result = original(*arguments)
            spent[stage] += time.perf_counter() - start
            return result

        return call

    originals = {stage: getattr(*place) for stage, place in stages.items()}
    for stage, place in stages.items():
        setattr(*place, timed(stage, originals[stage]))
    total = dish.median_seconds(lambda: [iterate(loop, heights) for _ in range(200)], 1)
    for stage, place in stages.items():
        setattr(*place, originals[stage])
    return {stage: spent[stage] / total for stage in stages} | {
        "currents, margins and all else": 1 - spent.total() / total
    }


@one_blas_thread()
def iteration() -> None:
    spec = greco_opt.load_spec(SPECS / "conus.toml")
    with tempfile.TemporaryDirectory() as scratch:
        net = SplineNet.from_geomdl(greco_opt.optimize(spec, scratch, method="scipy").surface)
    problem = build_problem(spec)
    heights = net.heights.ravel()
    plan = partial(plan_loop, problem, heights, problem.solver(heights))
    loop = plan(problem.stations, 0.05)
    whole, value = (
        1e3
        * np.array(
            [
                (once(partial(iterate, loop), heights), once(loop.evaluate, nudged(heights)))
                for _ in range(1000)
            ]
        ).T
    )
    print(
        f"conus iteration, {len(loop.channels[0].steps[0].samples.position)} samples and "
        f"{len(loop.stations)} stations:"
    )
    print(f"  median {np.median(whole):.1f} ms, fastest {whole.min():.1f} ms")
    print(f"  the gradient takes {np.median(whole / value) - 1:.2f} times as long as the value")
    for stage, share in stage_shares(loop, heights).items():
        print(f"  {share:4.0%}  {stage}")
    dense = problem.masks.stations(60)
    more = [plan(dense.take(np.arange(count) * 7919 % len(dense)), 0.05) for count in (3000, 30000)]
    tenfold("stations", *(partial(iterate, loop, heights) for loop in more))


def tenfold(what: str, small: Callable[[], object], large: Callable[[], object]) -> None:
    time_ratio, memory_ratio = np.divide(cost(large), cost(small))
    print(f"Ten times the {what}: {time_ratio:.1f} times the time, {memory_ratio:.1f} times the memory.")


def sized(diameter: float) -> greco_opt.Spec:
    changes = {"reflector.rim.diameter": diameter, "reflector.surface.focal_length": 0.8 * diameter}
    return greco_opt.with_changes(SPEC, changes)


def analyses() -> None:
    side = np.sin(np.radians(np.linspace(-0.3, 0.3, 201)))
    grid = np.degrees(np.arcsin(np.hypot(side[:, None], side))), np.degrees(np.arctan2(side[:, None], side))
    random = np.random.default_rng(0)

    def scattered(count: int, widest_deg: float) -> tuple[Any, Any]:
        return widest_deg * np.sqrt(random.random(count)), 360 * random.random(count)

    cut = np.linspace(-180, 180, 3601), 0
    for name, arguments in {
        "paper_offset, 201² directions": (greco_opt.load_spec(SPECS / "paper_offset.toml"), *grid),
        "200 λ dish, ±180° cut": (sized(200), *cut),
        "40 λ dish, 201² scattered directions within 6°": (SPEC, *scattered(201**2, 6)),
    }.items():
        seconds, megabytes = cost(partial(greco_opt.analyze, *arguments))
        print(f"{name}: {seconds:.3f} s, {megabytes:.0f} MB.")
    for where, widest in (("near the beam", 6), ("over the sphere", 180)):
        runs = (partial(greco_opt.analyze, SPEC, *scattered(count, widest)) for count in (20_000, 200_000))
        tenfold(f"directions {where}", *runs)
    # A wide cut needs samples in proportion to the dish's area.
    tenfold("samples", *(partial(greco_opt.analyze, sized(size), *cut) for size in (100, 100 * 10**0.5)))


def main() -> None:
    iteration()
    analyses()
    print(f"The shader's direct sum takes {shader_sum.cost_ratio():.2f} times as long as NumPy's.")
    command = [Path(sys.executable).with_name("greco-opt"), "--help"]
    seconds = dish.median_seconds(partial(subprocess.run, command, check=True, capture_output=True), 9)
    print(f"greco-opt --help: {seconds:.2f} s.")


if __name__ == "__main__":
    main()
