"""Stand-ins for the search and the outputs, so that the study's own logic is tested in milliseconds.

`python -m tests.study.toy ARGUMENTS` is the greco-opt command with both in place. It announces each step
on standard output. Steps wait until the file TOY_GATE exists, and TOY_LEASE_S shortens the lease.
"""

import importlib
import json
import operator
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from optuna.distributions import FloatDistribution

from greco_opt.base.files import write_atomically
from greco_opt.build.masks import build_masks
from greco_opt.build.reflector import build_rim
from greco_opt.geometry.surfaces.net import SplineNet
from greco_opt.synthesis.checkpoint import Checkpoint, Stopped
from greco_opt.synthesis.round import Round

ROOT = Path(__file__).parents[2]
SPEC = Path(__file__).with_name("small.toml")
STEPS = 4
LAG_DB = 0.5


class ToySearch:
    """Climbs in equal steps to a height that its parameters and its incumbent set."""

    on_step = staticmethod(lambda checkpoint: None)

    def __init__(self, spec, warm_start=None):
        rim = build_rim(spec)
        self.problem = SimpleNamespace(masks=build_masks(spec, rim.diameter), main=SimpleNamespace(rim=rim))
        self.quick = spec.optimizer.method == "optuna"
        self.space = {"x": FloatDistribution(-1, 1), "y": FloatDistribution(-1, 1)}
        self.default_trials = {"scipy": 1, "hybrid": 4, "optuna": 30}[spec.optimizer.method]
        self.sampler = spec.optimizer.sampler or ("cmaes" if self.quick else "tpe")

    def round(self, number):
        return Round(0, self.space)

    def planned(self, index, earlier=list):
        return {"x": 0.0, "y": 0.0} if index == 0 else None

    def begin(self, params, incumbent):
        top = 1 - (params["x"] - 0.3) ** 2 - (params["y"] + 0.2) ** 2
        top += 0 if incumbent is None else 1e-3 * incumbent.score_db
        return self._at(params, top, 0)

    def advance(self, checkpoint, should_stop):
        while not Path(os.environ.get("TOY_GATE", ROOT)).exists():
            if should_stop():
                raise Stopped
            time.sleep(0.01)
        return self._at(checkpoint.params, checkpoint.design["top"][0], checkpoint.step + 1)

    def read(self, text):
        with suppress(ValueError):
            return Checkpoint.model_validate_json(text)

    def is_finishing_due(self, best):
        return False

    def finish(self, best, should_stop):
        return best

    def binding_limits(self, checkpoint):
        return ()

    def notes(self, checkpoint):
        return {"top_db": checkpoint.design["top"][0]}

    def _at(self, params, top, step):
        done = self.quick or step == STEPS
        score = top if done else top - (STEPS - step)
        checkpoint = Checkpoint(
            params=params,
            design={"reflector": [score] * 16, "top": [top]},
            score_db=score,
            margin_db=score / 2,
            step=step,
            evaluations=1 + 10 * step,
            done=done,
            allowed_lag_db=LAG_DB if step == 1 else None,
        )
        self.on_step(checkpoint)
        return checkpoint


def designed(spec, problem, design):
    return spec, [SplineNet((0.0, 0.0, 1.0, 1.0), np.reshape(design["reflector"], (4, 4)))]


def Result(folder, outputs):
    return outputs


def write_outputs(folder, spec, surface, record, *, subreflectors=None, quick=False):
    summary = {"worst_margin_db": surface.heights[0, 0] / 2, "trials": record.trials_finished, "quick": quick}
    summary["finished"] = record.finished
    write_atomically(folder / "summary.json", json.dumps(summary))
    return SimpleNamespace(folder=folder, summary=summary, record=record, **summary)


def preload():
    """The toy's outputs need nothing."""


def install(patch):
    """Put the stand-ins in place through a pytest MonkeyPatch, and return the search's class."""
    from greco_opt.cli import summaries
    from greco_opt.study import setup

    if "OTHER_PATH" in os.environ:
        importlib.import_module("tests.other_paths").take_it()
    search = type("ToySearch", (ToySearch,), {})
    patch.setattr(setup, "build_search", search)
    patch.setattr(setup, "designed", designed)
    patch.setitem(sys.modules, "greco_opt.api.result", sys.modules[__name__])
    patch.setitem(sys.modules, "greco_opt.api.outputs", sys.modules[__name__])
    patch.setattr(summaries, "print_result", lambda result: print(result.summary))
    return search


def story(record):
    """All that must not depend on interruptions."""
    return record.model_dump(exclude={"seconds", "study"})


def launch(*arguments, toy=True, env=None, **options):
    """Start the command in a process of its own."""
    script = "from tests.other_paths import take_it; take_it(); " * ("OTHER_PATH" in os.environ)
    script += "from greco_opt.cli.main import main; main()"
    entry = ["-m", "tests.study.toy"] if toy else ["-c", script]
    search_path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    variables = (
        os.environ | {"PYTHONPATH": search_path} | {key: str(value) for key, value in (env or {}).items()}
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *entry, *map(str, arguments)], env=variables, **pipes | options)


def wait_for_step(process, step):
    """Block until the toy announces `step`. All before it are then in checkpoints."""
    assert any(line == f"step {step}\n" for line in process.stdout), process.stderr.read()


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def main():
    from greco_opt.cli.main import main
    from greco_opt.study.storage import leases, store

    search = install(SimpleNamespace(setattr=setattr, setitem=operator.setitem))
    search.on_step = staticmethod(lambda checkpoint: print("step", checkpoint.step, flush=True))
    if lease := os.environ.get("TOY_LEASE_S"):
        store.LEASE_S, leases.HEARTBEAT_S = float(lease), float(lease) / 10
    main()


if __name__ == "__main__":
    main()
