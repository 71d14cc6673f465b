"""One channel's way through a frozen graph, and the adjoint back.

What lies upstream of every free variable is worked out once. Where an array's excitations are free, that is
done for each element, and the elements are only weighed afterward.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Bools, Complexes, Floats, cross
from greco_opt.em.antenna import Antenna
from greco_opt.em.currents.currents import Currents
from greco_opt.em.graph.induction import Induction
from greco_opt.em.graph.local_field import LocalField
from greco_opt.em.near.pair_sum import PairKernel, PairSum
from greco_opt.em.near.round_sum import RoundKernel, RoundSum
from greco_opt.em.radiation.plan import Radiation
from greco_opt.em.sources.array import ArraySource
from greco_opt.em.sources.source import Source
from greco_opt.render.samples import Samples


class Freedom(NamedTuple):
    """What may differ between the antennas that one frozen graph serves."""

    mirrors: frozenset[int] = frozenset()
    """The indices of the reflectors whose nets change their heights."""
    feed: bool = False
    """A feed's place, aim or pattern."""
    excitations: bool = False
    is_round: bool = True
    """Whether a feed on the axis keeps its symmetry: its taper and z may change, but nothing sideways."""


class FrozenNode(NamedTuple):
    """The steps of one node."""

    samples: Samples
    """Of the antenna that the graph was frozen at."""
    induction: Induction
    link: PairSum | RoundSum | None
    """From the node that lights it. None for the feed."""
    radiation: Radiation | None
    """None where its own far field is left out."""


class _Lit(NamedTuple):
    magnetic: Complexes
    currents: Currents
    link: tuple[PairKernel | RoundKernel, Complexes, Complexes] | None
    """The kernel that gave `magnetic`, with the elements that went into it and their sums."""


class _Upstream(NamedTuple):
    far: Complexes
    """(element, direction × 3): of the feed, and of the nodes that never change."""
    incident: dict[int, LocalField]
    """On each changing node that those light."""


@dataclass(frozen=True, eq=False)
class ChannelPass:
    """One antenna's way through one channel: its far `field` (direction, 3), and what the adjoint needs."""

    source: Source
    samples: Sequence[Samples]
    """By node."""
    upstream: _Upstream
    lit: dict[int, _Lit]
    field: Complexes


class ChannelGradient(NamedTuple):
    """How a score follows one channel."""

    on_samples: dict[int, tuple[Floats, Floats]]
    """By changing node: the `on_height` and `on_area` of `FixedNodes.adjoint`."""
    on_excitations: Complexes
    """(element,), unconjugated."""
    reaction: Callable[[Source], complex]
    """Its real part is the score's linear part, were the channel to have that feed. Only for a free feed."""


class FrozenChannel:
    """The steps, by node, of `antenna.channels[channel]` toward unit vectors `directions` (direction, 3).

    `is_direct` (direction,) says where the feed's own field counts.
    """

    def __init__(
        self,
        antenna: Antenna,
        channel: int,
        steps: Sequence[FrozenNode],
        directions: Floats,
        freedom: Freedom,
        is_direct: Bools,
    ) -> None:
        self.steps, self._nodes, self._source = steps, antenna.nodes, antenna.source(channel)
        self._directions, self._freedom, self._is_direct = directions, freedom, is_direct[:, None]
        is_free = [each.mirror in freedom.mirrors for each in self._nodes]
        self._axes = [
            antenna.reflectors[n.mirror].frame.axes[2] * is_free[i] for i, n in enumerate(self._nodes)
        ]
        self._fed = [index for index, node in enumerate(self._nodes) if node.lit_by is None]
        self._changing: list[int] = []
        for index, node in enumerate(self._nodes):
            if is_free[index] or freedom.feed or node.lit_by in self._changing:
                self._changing.append(index)

    def forward(self, source: Source, samples: Sequence[Samples]) -> ChannelPass:
        """The far field of an antenna with this feed, and these samples for each node."""
        upstream = self._upstream(source, samples) if self._freedom.feed else self._kept_upstream
        excitations = self._excitations(source)
        incident = {
            node: each.at(samples[node].position, excitations) for node, each in upstream.incident.items()
        }
        lit = self._carry(self._changing, samples, incident)
        field = (excitations.astype(np.complex64) @ upstream.far).reshape(-1, 3) + self._radiated(lit)
        return ChannelPass(source, samples, upstream, lit, field)

    def adjoint(self, forward: ChannelPass, weights: Complexes) -> ChannelGradient:
        """The transpose of `forward`, for the score Re Σ conj(weights)·field. `weights` is (direction, 3)."""
        on_excitations = forward.upstream.far @ weights.conj().ravel().astype(np.complex64)
        on_elements: dict[int, Complexes] = {}
        on_places: dict[int, Floats] = {}
        on_samples, on_feed = {}, []
        for node in reversed(self._changing):
            (magnetic, currents, link), step, axis = forward.lit[node], self.steps[node], self._axes[node]
            far = (step.radiation, weights) if step.radiation else None
            found = step.induction.adjoint(currents, magnetic, on_elements.get(node), far, axis)
            on_magnetic, on_height, on_area = found
            if link and (before := self._nodes[node].lit_by) is not None:
                on_sources, on_their_places, on_own_places = link[0].adjoint(*link[1:], on_magnetic)
                on_elements[before] = on_elements.get(before, 0) + on_sources
                on_places[before] = on_places.get(before, 0) + on_their_places
                on_height += on_own_places @ axis
            else:
                points, incident = currents.samples.position, forward.upstream.incident[node]
                own, slope = incident.adjoint(points, self._excitations(forward.source), on_magnetic)
                on_excitations, on_height = on_excitations + own, on_height + slope
                on_feed.append((points, on_magnetic))
            on_samples[node] = on_height + (on_places[node] @ axis if node in on_places else 0), on_area

        def reaction(source: Source) -> complex:
            near = sum(np.sum(on_magnetic * source.magnetic_field(points)) for points, on_magnetic in on_feed)
            far = np.vdot(weights * self._is_direct, source.far_field(self._directions))
            return complex(near + far)

        return ChannelGradient(on_samples, on_excitations, reaction)

    def throughout(self, source: Source, samples: Sequence[Samples]) -> tuple[list[Currents], Complexes]:
        """Every node's currents, and their far field (direction, 3), with nothing taken as known."""
        first = {node: source.magnetic_field(samples[node].position) for node in self._fed}
        lit = self._carry(range(len(samples)), samples, first)
        return [each.currents for each in lit.values()], self._radiated(lit)

    def carried(self, samples: Sequence[Samples], node: int, changes: Complexes) -> Complexes:
        """From changes (surface sample, change, 3) of one node's currents to the main reflector's."""
        for after in self._nodes[node].lights[:1]:
            kernel = self._kernel(after, samples[node].position, samples[after].position)
            lit = samples[after].surface
            padded = np.pad(changes, ((0, len(samples[node].edges.length)), (0, 0), (0, 0)))
            magnetic = kernel.magnetic(kernel.sums(padded))[: len(lit.area)]
            changes = self.carried(samples, after, 2 * cross(lit.area[:, None], magnetic))
        return changes

    def element_fields(self) -> Complexes:
        """(element, direction, 3): the far field of each element of a free array, excited by 1."""
        samples = [each.samples for each in self.steps]
        return self._upstream(self._source, samples, changing=()).far.reshape(-1, len(self._directions), 3)

    @cached_property
    def _kept_upstream(self) -> _Upstream:
        return self._upstream(self._source, [each.samples for each in self.steps])

    def _upstream(
        self, source: Source, samples: Sequence[Samples], changing: Sequence[int] | None = None
    ) -> _Upstream:
        changing = self._changing if changing is None else changing
        array = source if isinstance(source, ArraySource) and self._freedom.excitations else None
        of_feed = (
            array.element_magnetic_fields if array else lambda points: source.magnetic_field(points)[None]
        )
        far = np.zeros((len(self._excitations(source)), *self._directions.shape), np.complex64)
        if self._is_direct.any():
            far += array.element_far_fields(self._directions) if array else source.far_field(self._directions)
            far *= self._is_direct
        still = [node for node in range(len(samples)) if node not in changing]
        first = {node: of_feed(samples[node].position) for node in still if node in self._fed}
        elements = {n: list[Complexes]() for n in still if set(self._nodes[n].lights) & set(changing)}
        for index in range(len(far) if still else 0):
            lit = self._carry(still, samples, {node: each[index] for node, each in first.items()})
            far[index] += self._radiated(lit)
            for node, each in elements.items():
                each.append(self.steps[node].induction.elements(lit[node].currents))

        def local_field(node: int) -> LocalField:
            def magnetic(points: Floats) -> Complexes:
                if (before := self._nodes[node].lit_by) is None:
                    return of_feed(points)
                kernel = self._kernel(node, samples[before].position, points)
                return kernel.magnetic(kernel.sums(np.stack(elements[before], axis=1))).swapaxes(0, 1)

            wave, points = self.steps[node].induction.illumination, samples[node].position
            return LocalField(magnetic, points, self._axes[node], source.wavenumber, wave)

        incident = {node: local_field(node) for node in changing if self._nodes[node].lit_by not in changing}
        return _Upstream(far.reshape(len(far), -1), incident)

    def _carry(
        self, nodes: Iterable[int], samples: Sequence[Samples], incident: Mapping[int, Complexes]
    ) -> dict[int, _Lit]:
        """Light `nodes` in turn. `incident` gives ηH (point, 3) on those that no other of them lights."""
        lit: dict[int, _Lit] = {}
        for node in nodes:
            if (before := self._nodes[node].lit_by) is not None and before in lit:
                kernel = self._kernel(node, samples[before].position, samples[node].position)
                sums = kernel.sums(elements := self.steps[before].induction.elements(lit[before].currents))
                magnetic, link = kernel.magnetic(sums), (kernel, elements, sums)
            else:
                magnetic, link = incident[node], None
            lit[node] = _Lit(magnetic, self.steps[node].induction.currents(samples[node], magnetic), link)
        return lit

    def _radiated(self, lit: Mapping[int, _Lit]) -> Complexes:
        plans = {node: self.steps[node].radiation for node in lit}
        parts = (lit[node].currents.field(plan) for node, plan in plans.items() if plan)
        return sum(parts, np.zeros((1, 3), complex))

    def _kernel(self, node: int, sources: Floats, targets: Floats) -> PairKernel | RoundKernel:
        link = self.steps[node].link
        assert link is not None
        return link.kernel(sources, targets)

    def _excitations(self, source: Source) -> Complexes:
        """(element,). Any feed but a free array counts as one element."""
        is_free = isinstance(source, ArraySource) and self._freedom.excitations
        return source.excitations if is_free else np.ones(1, complex)  # type: ignore[attr-defined]
