"""The starts that a problem has, and which of them is likeliest to end well."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.em.directions import thinned
from greco_opt.em.solver import FieldSolver
from greco_opt.geometry.surfaces.height_field import HeightField
from greco_opt.geometry.surfaces.net import fit_net
from greco_opt.synthesis.checkpoint import Params
from greco_opt.synthesis.problem import Problem
from greco_opt.synthesis.starts.dual import equalized, with_main_still
from greco_opt.synthesis.starts.matched import matched
from greco_opt.synthesis.starts.rays import GIVEN, Lit, families, ray_start, refocused
from greco_opt.synthesis.terms.soft_minimum import soft_minimum

FAN_RANGES = {"spread": (0.6, 1.4), "mapping": (0.0, 1.0)}
"""The parameters of a ray start, each 1 by default. See `ray_start`."""
EQUALIZED = "equalized"
"""A pair of reflectors shaped by geometrical optics for a pencil beam."""
MATCHED = "matched"
"""The given surfaces, with each array's excitations fitted to its floors."""


class Starts:
    """`warm_start` has an earlier design's surface for each reflector, or None. It is the start `GIVEN`."""

    def __init__(self, problem: Problem, warm_start: Sequence[HeightField | None] | None) -> None:
        self._problem, self.is_warm = problem, warm_start is not None
        self._given = problem.design.nominal
        for block in problem.surfaces if warm_start else ():
            if warm_start and (surface := warm_start[block.mirror]) is not None:
                self._given = problem.design.replaced(self._given, block, block.fitted(surface))
        last = len(problem.unshaped.reflectors) - 2
        self._sub = next((block for block in problem.surfaces if block.mirror == last), None)
        self._is_pair = bool(self._sub and problem.main)
        coverage = problem.coverage if problem.main or self._sub else None
        self.names = families(coverage, problem.beamwidth) if coverage else []
        """In the order in which stored studies list them."""
        if self._is_pair and problem.is_pencil_beam:
            self.names = [EQUALIZED]
        if self.is_warm or not self.names:
            self.names.insert(0, GIVEN)
        elif problem.is_from_file or problem.is_pencil_beam:
            self.names.insert(0 if problem.is_pencil_beam else len(self.names), GIVEN)
        if problem.arrays and problem.coverage:
            self.names.append(MATCHED)
        self.has_one_likely = problem.is_dear_chain and self.names[-1] == EQUALIZED
        """Such a pair's trial is dear, and from the unshaped pair it ends no better."""
        feed = problem.feed
        self.own_params: Params = dict(feed.named(feed.nominal)) if feed else dict.fromkeys(FAN_RANGES, 1.0)
        self._focused = lru_cache(maxsize=1)(self._focus)
        self._own: dict[str, Floats] = {}

    @cached_property
    def ranked(self) -> list[str]:
        """`names`, the best-scoring first, by a soft minimum of the floors' margins as each stands."""
        if self.has_one_likely and not (self.is_warm or self._problem.is_from_file):
            return self.names[::-1]
        stations = self._problem.sparse_stations
        floors = stations.take(thinned(np.flatnonzero(stations.is_covered), 1000))

        def score(name: str) -> float:
            margins = self._problem.margins(floors, self._problem.solver(self.design(name), is_draft=True))
            return soft_minimum(margins, 0.3)[0]

        return sorted(self.names, key=score, reverse=True) if len(self.names) > 1 else self.names

    def design(self, name: str, params: Params | None = None) -> Floats:
        """A start (variable,), with the feed and the fan of rays in `params` where they say anything."""
        params = {key: (params or {}).get(key, own) for key, own in self.own_params.items()}
        if params != self.own_params:
            return self._made(name, params)
        if name not in self._own:
            self._own[name] = self._made(name, params)
        return self._own[name].copy()

    def _made(self, name: str, params: Params) -> Floats:
        problem, design, main = self._problem, self._problem.design, self._problem.main
        variables = self._given if name in (GIVEN, MATCHED) else design.nominal
        if feed := problem.feed:
            variables = design.replaced(variables, feed, np.array([params[key] for key in feed.ranges]))
        if name == MATCHED:
            return matched(problem, variables, focused=False)
        if name == GIVEN:
            if feed and main and len(problem.unshaped.reflectors) == 1:
                old, new = problem.unshaped.feed(0), design.antenna(variables).feed(0)
                net = main.surface(variables[design.span(main)])
                heights = refocused(net, main.rim, old.illumination, new.illumination, problem.beam)
                return design.replaced(variables, main, heights)
            return variables
        if name == EQUALIZED:
            return self._equalized(variables)
        variables, solver, lit = self._focused(variables.tobytes())
        assert problem.coverage is not None
        spread, mapping = (float(params.get(key, 1.0)) for key in FAN_RANGES)
        beamwidth = problem.unshaped.wavelengths[0] / problem.masks.diameter_m
        heights = ray_start(lit, problem.coverage, beamwidth, name, spread, mapping)
        if main:
            return design.replaced(variables, main, heights)
        assert self._sub is not None
        return design.replaced(variables, self._sub, with_main_still(solver, self._sub, lit, heights))

    def _equalized(self, variables: Floats) -> Floats:
        """The design with its arrays aimed, and any free pair of reflectors shaped for a pencil beam."""
        problem = self._problem
        variables = matched(problem, variables, focused=True) if problem.arrays else variables
        if problem.main and self._sub:
            pair = self._sub, problem.main
            shaped = equalized(problem.solver(variables, is_draft=True), *pair)
            for block, heights in zip(pair, shaped, strict=True):
                variables = problem.design.replaced(variables, block, heights)
        return variables

    def _focus(self, stored: bytes) -> tuple[Floats, FieldSolver, Lit]:
        """What the families share: the equalized design, its solver, and its main reflector's wave."""
        problem, design, main = self._problem, self._problem.design, self._problem.main
        solver = problem.solver(variables := self._equalized(np.frombuffer(stored)), is_draft=True)
        reflector = solver.antenna.reflector.as_height_field(problem.wavelength)
        if main:
            net = main.surface(variables[design.span(main)])
        else:
            shape = problem.default_shape(len(solver.antenna.reflectors) - 1)
            net = fit_net(reflector.surface, reflector.rim, shape)[0]
        return variables, solver, Lit.of(net, reflector.rim, reflector.frame, solver.graph.incident(0))
