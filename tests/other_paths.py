"""A pytest plugin that sends the optimiser down other paths, as another processor's rounding would.

`OTHER_PATH=3 pytest -p tests.other_paths` moves every start by a part in a million, and changes the seeds
of the samplers and of the property tests. Every test must pass with any such number.
"""

import os
from functools import cache

import numpy as np
import pytest
from hypothesis import settings

from greco_opt.study import sampling
from greco_opt.synthesis.starts.starts import Starts

NUMBER = int(os.environ.setdefault("OTHER_PATH", "1"))


@pytest.hookimpl(trylast=True)
def pytest_configure():
    settings.register_profile("other", settings.get_profile("seeded"), derandomize=False)
    settings.load_profile("other")


@pytest.fixture(autouse=True, scope="session")
def other_path():
    take_it()


@cache
def take_it():
    """For the rest of this process. A test's child process calls it too, to stay on its parent's path."""
    made, sampler = Starts._made, sampling.Sampler.__init__

    def moved(self, name, params):
        variables = made(self, name, params)
        noise = np.random.default_rng(NUMBER).uniform(-1, 1, len(variables))
        # A given surface is to be kept to the last bit.
        return variables if name == "given" else variables * (1 + 1e-6 * noise)

    def reseeded(self, space, kind, seed, *rest, **named):
        sampler(self, space, kind, seed + NUMBER, *rest, **named)

    Starts._made, sampling.Sampler.__init__ = moved, reseeded
