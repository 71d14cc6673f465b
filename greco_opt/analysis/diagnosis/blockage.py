"""Misses that go away with the bodies, or with all that stands in the beam."""

from collections.abc import Callable
from functools import cached_property

from greco_opt.analysis.diagnosis.miss import Diagnosis, Miss
from greco_opt.em.chain.obstacles import in_beam
from greco_opt.em.solver import FieldSolver


class Blockage:
    """Analyses the antenna of `solver` without what blocks it."""

    def __init__(self, solver: FieldSolver) -> None:
        self._solver, antenna = solver, solver.antenna
        self._has_subreflector = bool(in_beam(antenna))
        rods = solver.graph.scatterers.rods
        self._bodies = "the struts" if rods and len(rods) == len(antenna.bodies) else "the bodies"

    @cached_property
    def without_bodies(self) -> FieldSolver:
        return FieldSolver(self._solver.antenna.with_bodies(()), self._solver.settings)

    @cached_property
    def _clear(self) -> FieldSolver:
        clear = FieldSolver(self._solver.antenna, self._solver.settings)
        clear.graph = self._solver.graph.unshadowed
        return clear

    def of_bodies(self, miss: Miss, margin_db: Callable[[FieldSolver], float]) -> Diagnosis | None:
        """Blame the bodies if the antenna without them recovers half of the miss, by `margin_db`."""
        if not self._solver.antenna.bodies:
            return None
        cure = f"Make {self._bodies} smaller, or offset the reflector to clear them."
        if self._solver.graph.scatterers.rods:
            cure += " A strut's lobes lie on a cone about it, which its angle moves."
        return _blamed(miss, margin_db(self.without_bodies), self._bodies, cure)

    def of_all(self, miss: Miss, margin_db: Callable[[FieldSolver], float]) -> Diagnosis | None:
        """As `of_bodies`, and failing that the same for them and the subreflector together."""
        if (found := self.of_bodies(miss, margin_db)) or not self._has_subreflector:
            return found
        culprits = "the subreflector and any bodies"
        cure = f"Make {culprits} smaller, or offset the reflector to clear them."
        return _blamed(miss, margin_db(self._clear), f"the shadows of {culprits}", cure)


def _blamed(miss: Miss, bare_db: float, lifted: str, cure: str) -> Diagnosis | None:
    if bare_db < miss.margin_db / 2:
        return None
    cost_db = bare_db - miss.margin_db
    evidence = f"Blockage costs {cost_db:.2f} dB: without {lifted}, the margin is {bare_db:+.2f} dB."
    return miss.diagnosis("blockage", evidence, cure)
