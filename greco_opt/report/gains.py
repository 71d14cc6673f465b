"""What the pattern figures show: gains, and the masks and coastlines laid over them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from greco_opt.analysis.findings import CROSS_SECTION_DB, Findings
from greco_opt.base.arrays import Bools, Floats
from greco_opt.base.decibels import power_db
from greco_opt.base.limits import Limit
from greco_opt.mask.assessment import Assessment, MaskMargin
from greco_opt.mask.masks import AS_DRAWN, Masks
from greco_opt.mask.stations import Stations, tighter

_MAX_FREQUENCIES_SHOWN = 3
_MAX_FLOOR_LEVELS = 3


@dataclass(frozen=True, eq=False)
class Gains:
    """Co- and cross-polar 10 log |E|² on some directions."""

    theta_deg: Floats
    """(*directions), signed."""
    phi_deg: Floats
    co_db: Floats
    """(frequency, *directions)."""
    cross_db: Floats

    def reshaped(self, shape: tuple[int, ...]) -> "Gains":
        """The same gains, with their directions on other axes."""
        co, cross = (part.reshape(len(part), *shape) for part in (self.co_db, self.cross_db))
        return Gains(self.theta_deg.reshape(shape), self.phi_deg.reshape(shape), co, cross)

    def line(self, index: int | slice | tuple[int | slice, ...]) -> "Gains":
        """The gains on the directions that `index` picks."""
        picked: Any = (slice(None), *np.index_exp[index])
        return Gains(self.theta_deg[index], self.phi_deg[index], self.co_db[picked], self.cross_db[picked])


class Overlay:
    """All that a pattern is drawn against: the masks, their worst points and the coastlines.

    `references_db` has, for each frequency, what a limit of each kind in `AS_DRAWN` is measured from. Without
    them such limits are not drawn.
    """

    def __init__(
        self,
        masks: Masks,
        margins: Sequence[MaskMargin] = (),
        references_db: Sequence[dict[Limit, float]] = (),
    ) -> None:
        self.masks, self.references_db = masks, references_db
        self.frequencies_ghz = masks.channels.frequencies_ghz
        self.outlines = masks.outlines()
        self.worst = sorted(margins, key=lambda margin: margin.worst_margin_db)
        self.may_miss = not margins or self.worst[0].worst_margin_db < 0
        self.is_plane_wave = plane_wave = masks.is_plane_wave
        self.offset_db = CROSS_SECTION_DB if plane_wave else 0.0
        self.unit = "dB λ²" if plane_wave else "dBi"
        self.quantity = f"{'cross-section' if plane_wave else 'gain'} ({self.unit})"

    @classmethod
    def of_beam(cls, findings: Findings, beam: int) -> "Overlay":
        """For one beam's own pattern, to which isolation does not belong, nor an allowance's share."""
        masks, worst, references = findings.masks, dict[str, MaskMargin](), []
        for each in sorted(
            as_drawn(masks, findings.assessment).by_beam, key=lambda each: each.worst_margin_db
        ):
            if each.beam == beam and each.limit not in (Limit.ISOLATION.key, Limit.ALLOWANCE.key):
                worst.setdefault(each.name, each)
        for channel in masks.channels.where(beam=beam):
            own = dict.fromkeys(
                (Limit.RELATIVE_FLOOR, Limit.RELATIVE_CEILING), findings.beams[channel].peak_gain_dbi
            )
            if masks.noise and findings.noise:
                system_k = max(each.system_temperature_k for each in findings.noise[channel])
                own[Limit.G_OVER_T] = power_db(system_k / masks.noise.least_k)
            references.append(own)
        return cls(masks.of_beam(beam), list(worst.values()), references)

    @cached_property
    def coastlines(self) -> Floats:
        """Coasts, borders and the Earth's limb as one line of unit vectors (vertex, 3), broken by NaN."""
        earth, gap = self.masks.earth, np.full((1, 3), np.nan)
        lines = [*earth.coastlines(), earth.limb()] if earth else []
        return np.concatenate([gap[:0], *(part for line in lines for part in (line, gap))])

    @cached_property
    def drawn_channels(self) -> list[int]:
        """Indices of the frequencies that figures have room for: the band's ends, and the worst or middle."""
        order = np.argsort(self.frequencies_ghz).tolist()
        if len(order) <= _MAX_FREQUENCIES_SHOWN:
            return order
        inner = [index for index in map(self.frequency_of, self.worst[:1]) if index in order[1:-1]]
        return [order[0], inner[0] if inner else order[len(order) // 2], order[-1]]

    def frequency_of(self, margin: MaskMargin) -> int:
        """The index of the frequency at which a mask is worst off."""
        return self.frequencies_ghz.index(margin.frequency_ghz)

    def levels(self, gains: Gains, frequency: int) -> dict[Limit, Floats]:
        """The limits (*directions) that hold somewhere. An XPD floor is the cross ceiling that it implies."""
        levels = self.masks.limits(np.radians(gains.theta_deg), np.radians(gains.phi_deg), frequency)
        for kind, drawn in AS_DRAWN.items():
            if (level := levels.pop(kind, None)) is not None and self.references_db:
                level = level + self.references_db[frequency][kind]
                levels[drawn] = tighter(drawn)(level, levels.get(drawn, np.nan))
        if Limit.XPD in levels:
            implied = gains.co_db[frequency] - levels.pop(Limit.XPD)
            levels[Limit.CROSS] = np.fmin(levels.get(Limit.CROSS, np.nan), implied)
        return {limit: level for limit, level in levels.items() if np.isfinite(level).any()}

    def masks_at(self, frequency: int) -> list[int]:
        """Indices of the masks that hold at one frequency, given by its index."""
        return sorted({part.mask for part in self.masks.parts if part.channel == frequency})

    def floor_levels(self, mask: int, frequency: int) -> list[float]:
        """The levels in dB of a mask's floor. Of one that has many, only the level at its worst point."""
        member = self.masks.members[mask]
        parts = [part for part in member.parts if part.channel == frequency and Limit.FLOOR in part.kinds]
        rows = Stations.join(*(part.stations(0.25) for part in parts))
        levels = np.unique(rows.level_db[rows.kind == Limit.FLOOR]).tolist()
        if len(levels) <= _MAX_FLOOR_LEVELS:
            return levels
        return [
            each.limit_db for each in self.worst if (each.name, each.limit) == (member.name, Limit.FLOOR.key)
        ]


def as_drawn(masks: Masks, assessment: Assessment) -> Assessment:
    """The part of an assessment that figures of gain show: in dBi, and of the nominal listed channels."""
    drawn = set(masks.channels.where())
    found = [
        (replace(part, restatement=None), each) for part, each in assessment.found if part.channel in drawn
    ]
    return Assessment.of(masks.members, masks.channels, masks.views, found)


def missed(gains: Gains, levels: dict[Limit, Floats], frequency: int, cross: bool) -> Bools:
    """(*directions): where the co- or the cross-polar gain is on the wrong side of `Overlay.levels`."""
    if cross:
        return gains.cross_db[frequency] > levels.get(Limit.CROSS, np.inf)
    co = gains.co_db[frequency]
    return (co < levels.get(Limit.FLOOR, -np.inf)) | (co > levels.get(Limit.CEILING, np.inf))


def is_cross_polar(margin: MaskMargin) -> bool:
    """Whether a worst point belongs with the cross-polar pattern."""
    return margin.limit in (Limit.CROSS.key, Limit.XPD.key)
