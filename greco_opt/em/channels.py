"""What has a pattern of its own: one beam, in one polarisation and load case, at one frequency."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Floats, Ints
from greco_opt.base.units import SPEED_OF_LIGHT

BAND_STEPS = 4096
"""Even steps across a band. They are so fine that it is as good as continuous."""


class Band(NamedTuple):
    """All frequencies between two edges."""

    name: str
    low_ghz: float
    high_ghz: float

    def holds(self, frequency_ghz: float) -> bool:
        return self.low_ghz * (1 - 1e-9) <= frequency_ghz <= self.high_ghz * (1 + 1e-9)


class Port(NamedTuple):
    """A channel's parts but for its frequency."""

    beam: int = 0
    polarization: int = 0
    case: int = 0


class Channel(NamedTuple):
    """A channel's named parts. Code passes its index in `Channels`."""

    beam: int
    """Index into the antenna's feeds."""
    polarization: int
    """0 for the feed's own, and 1 for the orthogonal one."""
    case: int
    """0 for the nominal antenna, and otherwise the number of a load case."""
    frequency: int
    """Index into the listed frequencies, which the steps of each band follow."""
    frequency_ghz: float
    band: int | None = None
    """The index of the band that it is a step of."""

    @property
    def wavelength(self) -> float:
        """In metres."""
        return SPEED_OF_LIGHT / (self.frequency_ghz * 1e9)


@dataclass(frozen=True)
class Channels:
    """An antenna's channels, found by their named parts. Stored studies rely on their indices.

    Its length and its iteration cover the listed frequencies. The steps of the bands have the indices after
    those, in a row for each band, so that an array of indices can stand for a sweep.
    """

    frequencies_ghz: tuple[float, ...]
    polarizations: tuple[int, ...] = (1,)
    """How many each beam has."""
    cases: int = 1
    """With the nominal one."""
    bands: tuple[Band, ...] = ()

    def __len__(self) -> int:
        return len(self._ports) * len(self.frequencies_ghz)

    def __iter__(self) -> Iterator[Channel]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, channel: int) -> Channel:
        listed = len(self.frequencies_ghz)
        if channel < len(self):
            port, frequency = divmod(int(channel), listed)
            return Channel(*self._ports[port], frequency, self.frequencies_ghz[frequency])
        port, step = divmod(int(channel) - len(self), len(self._ghz) - listed)
        frequency, band = listed + step, step // (BAND_STEPS + 1)
        return Channel(*self._ports[port], frequency, float(self._ghz[frequency]), band)

    def where(
        self,
        beam: int | None = None,
        frequency: int | None = None,
        polarization: int | None = 0,
        case: int | None = 0,
    ) -> list[int]:
        """The indices of those that have these parts. None takes any: for the frequency, any listed one."""
        return [
            self._index(port, each)
            for port, own in enumerate(self._ports)
            if beam in (None, own[0]) and polarization in (None, own[1]) and case in (None, own[2])
            for each in (range(len(self.frequencies_ghz)) if frequency is None else [frequency])
        ]

    def of_port(self, port: Port) -> list[int]:
        """The indices of one port's, at each listed frequency."""
        return self.where(port.beam, None, port.polarization, port.case)

    def like(self, channel: int, **parts: int) -> int:
        """The index of the one that differs from `channel` in just these parts."""
        own = self[channel]._replace(**parts)
        return self._index(self._port_numbers[own[:3]], own.frequency)

    def steps(self, channel: int, band: int) -> Ints:
        """(step,): those like `channel` all across a band, its edges included."""
        first = self.like(channel, frequency=len(self.frequencies_ghz) + band * (BAND_STEPS + 1))
        return np.arange(first, first + BAND_STEPS + 1)

    def inside_band(self, channels: Ints) -> Ints:
        """`channels`, with one index for all the steps that lie between the edges of one band."""
        step = (channels - len(self)) % (BAND_STEPS + 1)
        return np.where((channels >= len(self)) & (step % BAND_STEPS > 0), channels - step + 1, channels)

    def is_inside_band(self, channel: int) -> bool:
        """Whether it is a step between a band's edges."""
        return channel >= len(self) and (channel - len(self)) % (BAND_STEPS + 1) % BAND_STEPS > 0

    def band_of(self, channel: int) -> int | None:
        """The band that it is a step of, or else the first that holds its frequency."""
        own = self[channel]
        holding = (index for index, band in enumerate(self.bands) if band.holds(own.frequency_ghz))
        return next(holding, None) if own.band is None else own.band

    @property
    def nominal(self) -> range:
        """The indices of those of the nominal case at the listed frequencies, which come first."""
        return range(len(self) // self.cases)

    def nearest_listed(self, channel: int) -> int:
        """The one like it at the nearest listed frequency."""
        gaps = np.abs(np.subtract(self.frequencies_ghz, self[channel].frequency_ghz))
        return self.like(channel, frequency=int(gaps.argmin()))

    def nearest_edge(self, channel: int) -> int:
        """The nearer edge of the band that it is inside of, or else itself."""
        if (band := self[channel].band) is None:
            return channel
        first, last = self.steps(channel, band)[[0, -1]].tolist()
        return int(first if 2 * channel < first + last else last)

    def frequency_ghz(self, channels: Ints) -> Floats:
        """Of each of an array of channels."""
        listed, steps = len(self.frequencies_ghz), max(len(self._ghz) - len(self.frequencies_ghz), 1)
        return self._ghz[
            np.where(channels < len(self), channels % listed, listed + (channels - len(self)) % steps)
        ]

    def beams(self, channels: Ints) -> Ints:
        """The beam of each of an array of channels."""
        distinct, places = np.unique(self.inside_band(channels), return_inverse=True)
        return np.array([self[each].beam for each in distinct], int)[places]

    def _index(self, port: int, frequency: int) -> int:
        listed = len(self.frequencies_ghz)
        if frequency < listed:
            return port * listed + frequency
        return len(self) + port * (len(self._ghz) - listed) + frequency - listed

    @cached_property
    def _ports(self) -> list[tuple[int, int, int]]:
        """Every beam, polarisation and case, with the beams changing fastest."""
        return [
            (beam, polarization, case)
            for case in range(self.cases)
            for polarization in range(2)
            for beam, count in enumerate(self.polarizations)
            if polarization < count
        ]

    @cached_property
    def _port_numbers(self) -> dict[tuple[int, int, int], int]:
        return {port: number for number, port in enumerate(self._ports)}

    @cached_property
    def _ghz(self) -> Floats:
        steps = (np.linspace(band.low_ghz, band.high_ghz, BAND_STEPS + 1) for band in self.bands)
        return np.concatenate([self.frequencies_ghz, *steps])
