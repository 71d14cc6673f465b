import numpy as np
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution

from greco_opt.study.sampling import Sampler
from greco_opt.study.storage.store import TrialResult

SPACE = {name: FloatDistribution(-1, 1) for name in "abc"} | {"start": CategoricalDistribution(["p", "q"])}


def score(params):
    return -sum((params[name] - 0.4) ** 2 for name in "abc")


def explore(kind, count, seed=0, history=(), workers=1):
    """Each worker draws before it hears of the trials that the others have in hand."""
    samplers, history = [Sampler(SPACE, kind, seed) for _ in range(workers)], list(history)
    for number in range(len(history), count):
        sampler = samplers[number % workers]
        sampler.observe(history[sampler.observed : max(0, number - workers + 1)], bool)
        params = sampler.draw(number)
        history.append(TrialResult(number, params, None if number == 7 else score(params)))
    return history


@pytest.mark.parametrize(("kind", "count", "cuts"), [("tpe", 25, (1, 8, 20)), ("cmaes", 110, (1, 8, 48, 97))])
def test_a_new_sampler_goes_on_as_the_old_one_would_have(kind, count, cuts):
    whole = explore(kind, count)
    for cut in cuts:
        end = min(count, cut + 12)
        assert explore(kind, end, history=whole[:cut]) == whole[:end]
    assert len({outcome.params["a"] for outcome in whole}) == count
    assert explore(kind, 2, seed=1) != whole[:2]


@pytest.mark.parametrize(("kind", "count", "workers"), [("tpe", 50, 1), ("cmaes", 160, 1), ("cmaes", 160, 3)])
def test_the_draws_close_in_on_the_peak(kind, count, workers):
    scores = [score(outcome.params) for outcome in explore(kind, count, workers=workers)]
    assert np.median(scores[-15:]) > (-0.25 if kind == "tpe" else -0.02) > np.median(scores[:10])


def test_cmaes_first_scatters_as_it_is_told():
    space = {f"x{index}": FloatDistribution(-1, 1) for index in range(100)}
    sampler = Sampler(space, "cmaes", 0, scatter=0.02)
    sampler.observe([TrialResult(0, sampler.draw(0), 0.0)], bool)
    assert np.std(list(sampler.draw(1).values())) == pytest.approx(0.04, rel=0.25)
