"""From each channel's field to the margins at the stations, and the adjoint back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from greco_opt.base.arrays import Complexes, Floats, Ints, dot
from greco_opt.base.limits import Limit, Reads
from greco_opt.em.directions import unit_vectors
from greco_opt.em.polarization import CoPolar, projectors
from greco_opt.em.solver import FieldSolver
from greco_opt.mask.margins import margins
from greco_opt.mask.masks import Masks
from greco_opt.mask.regions import chart
from greco_opt.mask.stations import Stations
from greco_opt.synthesis.evaluation.shared_powers import SharedPower, shared_power

_SHARED = (Reads.PEAK, Reads.NOISE, Reads.EXCESS)


class Reading(NamedTuple):
    """What the stations see. The first three are (station,), as `margins` takes and gives them."""

    co: Complexes
    other: Complexes
    margins_db: Floats
    """Weighted."""
    summed: list[Complexes]
    """For each channel, the field (term,) of its terms in power sums."""
    slopes: list[Floats]
    """For each shared power, its derivatives (node,) with the gains at its nodes."""


@dataclass
class Sensitivity:
    """A score's derivative before the adjoint pass: δscore = variables·δx + Re Σ conj(co)·δco + ..."""

    variables: Floats
    co: Complexes
    other: Complexes

    @classmethod
    def zero(cls, variables: int, stations: int) -> Self:
        return cls(np.zeros(variables), np.zeros(stations, complex), np.zeros(stations, complex))


class _Terms(NamedTuple):
    """Directions in which one channel's field is read. Arrays go by term."""

    rows: Ints
    """The station that each counts toward. Past the stations come the nodes of the shared powers."""
    channel: Ints
    angles: Complexes
    """θ + jφ, in radians."""
    co_polar: Complexes
    """(term, 3), the projector."""
    weight: Floats
    """In its power sum."""


class _Shared(NamedTuple):
    """A power that some stations share."""

    model: SharedPower
    rows: Ints
    """Those stations."""
    nodes: slice
    """The rows that its nodes have."""


class ChannelReadout:
    """What is read of one channel, or across one band: at its `own` stations, and then for power sums.

    Arrays go by term. `angles` (direction,) are θ + jφ, sorted, of `directions` (direction, 3), which all the
    channels of a frequency or band share.
    """

    def __init__(self, own: Ints, terms: _Terms, angles: Complexes, directions: Floats) -> None:
        self.own, self.rows, self.channel, self.directions = own, terms.rows, terms.channel, directions
        self.summed = _Terms._make(each[len(own) :] for each in terms)
        self.direction_of_term = np.searchsorted(angles, terms.angles)
        places = self.direction_of_term, np.arange(len(self.rows))
        self.by_direction = sparse.csr_array((np.ones(len(self.rows)), places), (len(angles), len(self.rows)))
        """Adds weights (term, 3) up into weights (direction, 3)."""
        self.sources: dict[int, Complexes] = {}
        """The channels whose fields add up to the terms', each with its factors (term, 1) or (1, 1)."""

    def seen(self, fields: Mapping[int, Complexes]) -> Complexes:
        """The field (term, 3), from each source's (direction, 3)."""
        return reduce(
            np.add, (fields[key][self.direction_of_term] * each for key, each in self.sources.items())
        )


class Readout:
    """The terms that `stations` read, grouped in `channels`. Their fields go in a list of arrays (term, 3).

    `joins_bands` has the stations at a band's listed frequencies read with those inside it, which spares
    channels. Shared powers are modelled near the design of `solver`.
    """

    def __init__(
        self, solver: FieldSolver, masks: Masks, stations: Stations, joins_bands: bool = True
    ) -> None:
        antenna, self.size, self._shared = solver.antenna, len(stations), list[_Shared]()
        self._factors = np.ones(len(stations))
        self.stations, self.is_summed, channels = stations, np.zeros(len(stations), bool), antenna.channels
        self._on_co, self._on_cross = (np.empty((len(stations), 3), complex, order="F") for _ in range(2))
        angles, readings = stations.theta + 1j * stations.phi, masks.by_reading(stations)
        bands = {channels[each].band for each, _ in readings if channels.is_inside_band(each) and joins_bands}
        own, summed = dict[int, list[_Terms]](), dict[int, list[_Terms]]()

        def group(channel: int) -> int:
            band = channels.band_of(channel)
            return int(channels.steps(channel, band)[1]) if band is not None and band in bands else channel

        for (channel, power_sum), rows in readings.items():
            reference, theta, phi = antenna.polarization(channel), stations.theta[rows], stations.phi[rows]
            self._on_co[rows], self._on_cross[rows] = projectors(reference, theta, phi)
            self.is_summed[rows] = power_sum is not None
            terms = _Terms(rows, stations.channel[rows], angles[rows], self._on_co[rows], np.ones(len(rows)))
            own.setdefault(group(channel), []).append(terms)
            if power_sum and power_sum.reads in _SHARED:
                # Across a band, the peak and the noise change with the design as they do at its nearer edge.
                sources = stations.channel[rows].tolist()
                sources = sources if power_sum.over else list(map(channels.nearest_edge, sources))
                for source in set(sources):
                    model, sharing = shared_power(solver, power_sum, source), rows[np.equal(sources, source)]
                    terms = self._nodes(model, sharing, source, reference)
                    # A band's channels have only the beam's own part, and the noise is the spillover's.
                    key = (
                        source if power_sum.reads is Reads.NOISE else group(int(channels.inside_band(source)))
                    )
                    summed.setdefault(key, []).append(terms)
                continue
            if power_sum and power_sum.over:
                points, weights = (np.concatenate([each] * len(rows)) for each in power_sum.over.nodes)
                theta, phi = chart.to_angles(points)
                on_co, owners = projectors(reference, theta, phi)[0], rows.repeat(len(theta) // len(rows))
                terms = _Terms(
                    owners, stations.channel[owners], theta + 1j * phi, on_co, weights / (4 * np.pi)
                )
            for other in power_sum.channels if power_sum else ():
                summed.setdefault(group(other), []).append(
                    terms._replace(channel=terms.channel + other - channel)
                )

        by_frequency: dict[int, dict[int, _Terms]] = {}
        for key in sorted(own.keys() | summed.keys()):
            columns = zip(*own.get(key, ()), *summed.get(key, ()), strict=True)
            by_frequency.setdefault(channels[key].frequency, {})[key] = _Terms(*map(np.concatenate, columns))
        self.channels: dict[int, ChannelReadout] = {}
        """By channel, or by a band's `inside_band`."""
        for read in by_frequency.values():
            shared = np.unique(np.concatenate([terms.angles for terms in read.values()]))
            directions = unit_vectors(shared.real, shared.imag)
            for key, terms in read.items():
                rows = terms.rows[: sum(len(each.rows) for each in own.get(key, ()))]
                self.channels[key] = ChannelReadout(rows, terms, shared, directions)

    def calibrate(self, fields: Sequence[Complexes], exact: Callable[[Stations], Complexes]) -> None:
        """Scale the modelled powers, so that with these `fields` each station has its `exact` other field."""
        shares = np.flatnonzero(self.stations.kind == Limit.POWER_SHARE)
        if len(rows := np.concatenate([shares, *(each.rows for each in self._shared)])):
            self._factors[rows] *= (
                np.abs(exact(self.stations.take(rows)) / self.read(fields).other[rows]) ** 2
            )

    def read(self, fields: Iterable[Complexes]) -> Reading:
        """The stations' margins, from the field of each of `channels` at its terms."""
        own, power, summed, slopes = np.empty_like(self._on_co), np.zeros(self.size), [], []
        for each, seen in zip(self.channels.values(), fields, strict=True):
            own[each.own] = seen[: len(each.own)]
            summed.append(dot(seen[len(each.own) :], each.summed.co_polar))
            power += np.bincount(each.summed.rows, each.summed.weight * np.abs(summed[-1]) ** 2, len(power))
        for model, rows, nodes in self._shared:
            power[rows], slope = model.at(power[nodes])
            slopes.append(slope)
        co, power = dot(own, self._on_co), self._factors * power[: len(own)]
        other = np.where(self.is_summed, np.sqrt(np.maximum(power, 1e-300)), dot(own, self._on_cross))
        return Reading(co, other, self.stations.weight * margins(self.stations, co, other), summed, slopes)

    def adjoint(self, reading: Reading, sensitivity: Sensitivity) -> list[Complexes]:
        """The transpose of `read`: by channel, weights (term, 3) in δscore = Re Σ conj(weights)·δfield."""
        on_cross, found = np.where(self.is_summed, 0, sensitivity.other), list[Complexes]()
        weights = sensitivity.co[:, None] * self._on_co.conj() + on_cross[:, None] * self._on_cross.conj()
        # Twice the score's derivative with each power.
        on_power, sums = np.zeros(self.size), np.flatnonzero(self.is_summed)
        on_power[sums] = (sensitivity.other[sums] / reading.other[sums]).real * self._factors[sums]
        for (_, rows, nodes), slope in zip(self._shared, reading.slopes, strict=True):
            on_power[nodes] = on_power[rows].sum() * slope
        for each, field in zip(self.channels.values(), reading.summed, strict=True):
            rows, _, _, co_polar, weight = each.summed
            on_terms = on_power[rows] * weight * field
            found.append(np.vstack([weights[each.own], on_terms[:, None] * co_polar.conj()]))
        return found

    def _nodes(self, model: SharedPower, rows: Ints, channel: int, reference: CoPolar) -> _Terms:
        """Take in a power that the stations at `rows` share. Returns the terms of its nodes."""
        theta, phi = chart.to_angles(model.points)
        on_co, on_cross = projectors(reference, theta, phi)
        first, self.size = self.size, self.size + len(theta)
        self._shared.append(_Shared(model, rows, slice(first, self.size)))
        onto, ones = np.where(model.is_cross[:, None], on_cross, on_co), np.ones(len(theta))
        return _Terms(np.arange(first, self.size), np.full(len(theta), channel), theta + 1j * phi, onto, ones)
