"""From each channel's field to the margins at the stations, and the adjoint back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from greco_opt.base.arrays import Complexes, Floats, Ints, dot
from greco_opt.em.antenna import Antenna
from greco_opt.em.directions import unit_vectors
from greco_opt.em.polarization import projectors
from greco_opt.mask.margins import margins
from greco_opt.mask.masks import Masks
from greco_opt.mask.regions import chart
from greco_opt.mask.stations import Stations


class Reading(NamedTuple):
    """What the stations see. The first three are (station,), as `margins` takes and gives them."""

    co: Complexes
    other: Complexes
    margins_db: Floats
    """Weighted."""
    summed: list[Complexes]
    """For each channel, the field (term,) of its terms in power sums."""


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
    """The station that each counts toward."""
    angles: Complexes
    """θ + jφ, in radians."""
    co_polar: Complexes
    """(term, 3), the projector."""
    weight: Floats
    """In its power sum."""


class ChannelReadout:
    """What is read of one channel: at its `own` stations (indices), and then the `terms` of power sums.

    `angles` (direction,) are θ + jφ, sorted, of `directions` (direction, 3), which a frequency shares.
    """

    def __init__(self, own: Ints, terms: _Terms, angles: Complexes, directions: Floats) -> None:
        self.own, self.rows, self.directions = own, terms.rows, directions
        self.summed = _Terms._make(each[len(own) :] for each in terms)
        self.direction_of_term = np.searchsorted(angles, terms.angles)
        places = self.direction_of_term, np.arange(len(self.rows))
        self.by_direction = sparse.csr_array((np.ones(len(self.rows)), places), (len(angles), len(self.rows)))
        """Adds weights (term, 3) up into weights (direction, 3)."""


class Readout:
    """Fields are given as a list, with an array (direction, 3) for each of `channels`."""

    def __init__(self, antenna: Antenna, masks: Masks, stations: Stations) -> None:
        self.stations, self.is_summed = stations, np.zeros(len(stations), bool)
        self._on_co, self._on_cross = (np.empty((len(stations), 3), complex, order="F") for _ in range(2))
        angles, summed = stations.theta + 1j * stations.phi, dict[int, list[_Terms]]()
        for (channel, power_sum), rows in masks.by_reading(stations).items():
            polarization = antenna.polarization(channel)
            theta, phi = stations.theta[rows], stations.phi[rows]
            self._on_co[rows], self._on_cross[rows] = projectors(polarization, theta, phi)
            self.is_summed[rows] = power_sum is not None
            terms = _Terms(rows, angles[rows], self._on_co[rows], np.ones(len(rows)))
            if power_sum and power_sum.over:
                points, weights = (np.concatenate([each] * len(rows)) for each in power_sum.over.nodes)
                theta, phi = chart.to_angles(points)
                on_co, owners = projectors(polarization, theta, phi)[0], rows.repeat(len(theta) // len(rows))
                terms = _Terms(owners, theta + 1j * phi, on_co, weights / (4 * np.pi))
            for each in power_sum.channels if power_sum else ():
                summed.setdefault(each, []).append(terms)

        self.channels: dict[int, ChannelReadout] = {}
        for frequency in range(len(antenna.frequencies_ghz)):
            read = {}
            for channel in antenna.channels.where(frequency=frequency):
                if len(own := np.flatnonzero(stations.channel == channel)) or channel in summed:
                    terms = _Terms(own, angles[own], self._on_co[own], np.zeros(len(own)))
                    columns = zip(terms, *summed.get(channel, ()), strict=True)
                    read[channel] = own, _Terms(*map(np.concatenate, columns))
            shared = np.unique(np.concatenate([[], *(terms.angles for _, terms in read.values())]))
            directions = unit_vectors(shared.real, shared.imag)
            self.channels |= {key: ChannelReadout(*each, shared, directions) for key, each in read.items()}

    def read(self, fields: Sequence[Complexes]) -> Reading:
        """The stations' margins, from each channel's field."""
        own, power, summed = np.empty_like(self._on_co), np.zeros(len(self.stations)), []
        for each, field in zip(self.channels.values(), fields, strict=True):
            seen = field[each.direction_of_term]
            own[each.own] = seen[: len(each.own)]
            summed.append(dot(seen[len(each.own) :], each.summed.co_polar))
            power += np.bincount(each.summed.rows, each.summed.weight * np.abs(summed[-1]) ** 2, len(power))
        co = dot(own, self._on_co)
        other = np.where(self.is_summed, np.sqrt(np.maximum(power, 1e-300)), dot(own, self._on_cross))
        return Reading(co, other, self.stations.weight * margins(self.stations, co, other), summed)

    def adjoint(self, reading: Reading, sensitivity: Sensitivity) -> list[Complexes]:
        """The transpose of `read`: by channel, weights (term, 3) in δscore = Re Σ conj(weights)·δfield."""
        on_cross, found = np.where(self.is_summed, 0, sensitivity.other), list[Complexes]()
        weights = sensitivity.co[:, None] * self._on_co.conj() + on_cross[:, None] * self._on_cross.conj()
        for each, field in zip(self.channels.values(), reading.summed, strict=True):
            rows, _, co_polar, weight = each.summed
            on_terms = (sensitivity.other[rows] / reading.other[rows]).real * weight * field
            found.append(np.vstack([weights[each.own], on_terms[:, None] * co_polar.conj()]))
        return found
