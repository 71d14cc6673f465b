"""Each node's currents, on samples that are refined until its far field stops changing."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from greco_opt.base.arrays import Complexes, Floats, blocks, dot, largest, unit
from greco_opt.em.antenna import Node
from greco_opt.em.currents.currents import Currents, far_fields
from greco_opt.em.directions import AXES, outermost, thinned
from greco_opt.em.graph.draft import draft_currents
from greco_opt.em.graph.graph import Graph
from greco_opt.em.graph.refinement import finer_samples, refine, warn_of_error
from greco_opt.em.radiation.plan import Radiation, skims_edges
from greco_opt.em.radiation.window import Window
from greco_opt.em.sources.source import Source
from greco_opt.render.samples import Samples, Sampling
from greco_opt.render.scenes import Scene

SUM_SHARE = 0.1
"""Of the tolerance: the most that sums and tables add to the error that refinement shows."""
# Shares of the tolerance: for a node that only lights others, and for the error at a coefficient's jump.
_LIGHTING_NODE_SHARE, _JUMP_SHARE = 0.3, 0.8
# The path-difference rule looks at the rays from the farthest rim of the mirror before, which are dim.
_LIT_REFINEMENT = 0.7
_MAX_EDGE_STEPS = 100_000
# Currents are kept for the polarisations of one beam, and not for a table of many.
_MAX_KEPT_CHANNELS = 2
# In direction cosines: how far a search may stray past the directions that some samples were made for.
_REACH_SLACK = 0.01
# Of all the channels whose currents are held at once.
_MAX_HELD_SAMPLES, _MAX_CHANNELS_PER_SUM = 500_000, 16

_Level = tuple[list[Currents], list[Complexes]]
"""Some channels' currents on one set of samples, and their fields (probe, 3)."""


class ConvergedNodes:
    """Finds the currents of a graph's nodes, and keeps them for later calls toward nearby directions.

    Directions are unit vectors (direction, 3), and their `window` is None where they spread too widely for
    one. The `channels` of one call have one frequency and load case.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph, self._antenna, self._settings = graph, graph.antenna, graph.settings
        self.peaks: dict[int, float] = {}
        """By channel: the greatest field of its beam, against which errors count."""
        self.error_shares: dict[int, float] = {}
        """By channel: the largest error of any field so far, as a share of the tolerance."""
        self._narrow: dict[tuple[int, Node], tuple[Window, Currents]] = {}
        self._wide: dict[tuple[int, Node], tuple[Floats, Currents]] = {}
        """Of the last channel that was asked for directions far apart: their reach, and the currents."""

    def sampling(
        self, directions: Floats, window: Window | None, channel: int, refinement: float
    ) -> Sampling:
        """What samples must be good for, to serve `directions` and their window."""
        spanning = outermost(directions) if window is None else window.outline
        return Sampling(
            self._antenna.source(channel).wavenumber, spanning, self._settings.tolerance, refinement
        )

    def fields(
        self, directions: Floats, window: Window | None, channels: Sequence[int], node: int
    ) -> Iterator[tuple[int, Complexes]]:
        """Each channel, with the field (direction, 3) of one node."""
        for own, beams in self.currents(directions, window, channels, node):
            radiation = Radiation(beams[0].wavenumber, beams[0].samples, directions, window, self._settings)
            yield from zip(own, far_fields(beams, radiation), strict=True)

    def currents(
        self, directions: Floats, window: Window | None, channels: Sequence[int], node: int
    ) -> Iterator[tuple[Sequence[int], list[Currents]]]:
        """Groups of channels that share their samples, with each one's converged currents."""
        key, graph = (channels[0], self._antenna.nodes[node]), self._graph.of(channels[0]).analysed
        kept = self._narrow.get(key) if len(channels) == 1 else None
        if kept and (kept[0] is window or kept[0].holds(directions)):
            yield channels, [kept[1]]
            return
        wide = self._wide.get(key) if window is None and len(channels) == 1 else None
        if wide and ((directions @ AXES.T).max(axis=0) <= wide[0] + _REACH_SLACK).all():
            yield channels, [wide[1]]
            return
        if key[1].lights and channels[0] not in self.peaks:
            next(self.currents(directions, window, channels, -1))
        if window and not key[1].lights and (drafts := draft_currents(graph, window, channels)):
            for channel, (currents, self.peaks[channel]) in drafts.items():
                self._narrow[channel, key[1]], self.error_shares[channel] = (window, currents), 1.0
                yield [channel], [currents]
            return
        refinement = 1.0 if key[1].lit_by is None else _LIT_REFINEMENT
        sampling = self.sampling(directions, window, channels[0], refinement)
        for scene, own in graph.shared_scenes(channels, node):
            is_round = window is None and scene.is_lit_all_over and all(graph.is_round(c, node) for c in own)
            first = scene.samples(sampling := replace(sampling, is_round=is_round))
            size = min(_MAX_HELD_SAMPLES // max(len(first.surface.position), 1), _MAX_CHANNELS_PER_SUM)
            for block in blocks(len(own), size):
                beams = self._converge(directions, window, own[block], node, scene, sampling, first)
                if window and len(channels) <= _MAX_KEPT_CHANNELS:
                    self._narrow |= {(c, key[1]): (window, b) for c, b in zip(own[block], beams, strict=True)}
                if window is None and len(channels) == 1:
                    self._wide = {other: each for other, each in self._wide.items() if other[0] == key[0]}
                    self._wide[key] = (directions @ AXES.T).max(axis=0), beams[0]
                yield own[block], beams

    def _converge(
        self,
        directions: Floats,
        window: Window | None,
        channels: Sequence[int],
        node: int,
        scene: Scene,
        sampling: Sampling,
        samples: Samples,
    ) -> list[Currents]:
        """Refine from `samples` until the fields stop changing in the outermost directions and a few more."""
        own, settings, tolerance = self._antenna.nodes[node], self._settings, self._settings.tolerance
        sources = [self._graph.of(channel).analysed.incident(channel, node) for channel in channels]
        probes = np.concatenate([sampling.directions, thinned(directions, 20)])
        # Reflected rays find the pattern's peak, wherever the wanted directions lie.
        rays = [_reflected_rays(samples, each)[-1 - 8 // len(sources) :] for each in sources]
        radiation = Radiation(sampling.wavenumber, samples, np.vstack([probes, *rays]), None, settings)
        least = [_LIGHTING_NODE_SHARE * self.peaks[each] if own.lights else 1e-300 for each in channels]

        def level(samples: Samples) -> _Level:
            beams = [Currents.induced(samples, source, settings) for source in sources]
            return beams, far_fields(beams, radiation)

        def peaks(level: _Level) -> Floats:
            return np.maximum(list(map(largest, level[1])), least)

        def change(coarse: _Level, fine: _Level) -> float:
            changes = [largest((a - b)[: len(probes)]) for a, b in zip(coarse[1], fine[1], strict=True)]
            return float(np.max(changes / peaks(fine)))

        first, jump_error, edges = level(samples), 0.0, samples.edges
        # The error at an edge coefficient's jump differs from one direction to the next, so it is bounded
        # instead of probed.
        if scene.has_exact_rim and skims_edges(directions, window, edges):
            jump = float(np.max([each.edge_jump() for each in first[0]] / peaks(first)))
            if jump * edges.length.max(initial=0) > _JUMP_SHARE * tolerance:
                edge_step = max(_JUMP_SHARE * tolerance / jump, edges.length.sum() / _MAX_EDGE_STEPS)
                sampling, jump_error = replace(sampling, edge_step=edge_step), jump * edge_step
                first = level(scene.samples(sampling))
        levels = itertools.chain([first], map(level, finer_samples(scene, sampling, samples)))
        # Across a cut-off the error falls slowly and erratically, so two rules may agree by chance.
        _, fine, error = refine(levels, change, tolerance, 1 + any(each.is_cut_off for each in first[0]))
        if not own.lights:
            self.peaks |= zip(channels, peaks(fine).tolist(), strict=True)
            # Refinement measures neither the error of a shadow nor that of another node's field.
            has_returns = self._graph.of(channels[0]).has_returns(channels[0])
            is_measured = own.lit_by is None and scene.is_lit_all_over and not has_returns
            share = max(error / tolerance, jump_error / tolerance, SUM_SHARE) if is_measured else 1.0
            self.error_shares |= {each: max(share, self.error_shares.get(each, 0)) for each in channels}
        field = "field" + f" of {self._antenna.name(own.mirror)}" * bool(own.lights)
        frequency_ghz = self._antenna.channels[channels[0]].frequency_ghz
        warn_of_error(max(error, jump_error), tolerance, field, frequency_ghz)
        return fine[0]


def _reflected_rays(samples: Samples, source: Source) -> Floats:
    """(ray, 3): a few, and their mean."""
    position, area = thinned(samples.surface.position, 8), thinned(samples.surface.area, 8)
    toward = source.toward_source(position)
    rays = area * (2 * dot(area, toward) / np.maximum(dot(area, area), 1e-300))[:, None] - toward
    return np.vstack([rays, unit(rays.sum(axis=0) + np.array([0, 0, 1e-9]))])
