"""A look between listed frequencies that are plainly one band, where a spec has no `[bands_ghz]`."""

import itertools
from collections.abc import Sequence

from greco_opt.analysis.dense_check import MARGIN_ERROR_DB, dense_check
from greco_opt.base.errors import InputError, held_warnings, warn
from greco_opt.base.progress import begin_stage
from greco_opt.build.case import Case
from greco_opt.mask.assessment import MaskMargin
from greco_opt.spec.loader import with_changes
from greco_opt.spec.model import MAX_BANDS

# The widest that two neighbours of one band lie apart. Ku band's 10.7 and 12.75 GHz make 1.19.
_SAME_BAND_RATIO = 1.25


def warn_of_misses_between(case: Case, margins: Sequence[MaskMargin]) -> None:
    """Warn of each mask that `margins` show as met, and that is missed between its frequencies."""
    spec = case.spec
    spans = {
        index: _spans(mask.frequencies_ghz or spec.frequencies_ghz)
        for index, (mask, margin) in enumerate(zip(spec.mask, margins, strict=True))
        if margin.worst_margin_db >= 0 and not spec.bands_ghz
    }
    names = {span: "{:g} to {:g} GHz".format(*span) for own in spans.values() for span in own}
    if not names:
        return
    begin_stage("checking the masks between their frequencies")
    try:
        with held_warnings():
            if len(names) > MAX_BANDS:
                raise InputError(f"They make over {MAX_BANDS} bands.")
            kept = [
                spec.mask[i].model_copy(update={"bands": [names[s] for s in own]})
                for i, own in spans.items()
                if own
            ]
            banded = with_changes(
                spec, {"bands_ghz": {name: span for span, name in names.items()}, "mask": kept}
            )
            between = Case(banded, case.surface, case.unit, case.subreflectors)
            found = dense_check(between.solver, between.masks).masks
    except InputError as error:
        warn(f"The masks were checked at the listed frequencies alone, and not between them. {error}")
        return
    table = ", ".join(f"band_{n} = [{low:g}, {high:g}]" for n, (low, high) in enumerate(names, 1))
    for each in found:
        if each.worst_margin_db < -MARGIN_ERROR_DB:
            warn(
                f"Mask {each.name!r} is met at the listed frequencies, and missed by "
                f"{-each.worst_margin_db:.2f} dB between them, at {each.frequency_ghz:.4g} GHz. If they are "
                f"one band, give bands_ghz = {{ {table} }}, and masks then hold all across it."
            )


def _spans(frequencies_ghz: Sequence[float]) -> list[tuple[float, float]]:
    """The lowest and highest of each run of close frequencies."""
    spans: list[tuple[float, float]] = []
    for low, high in itertools.pairwise(sorted(frequencies_ghz)):
        if high <= _SAME_BAND_RATIO * low:
            spans.append((spans.pop()[0] if spans and spans[-1][1] == low else low, high))
    return spans
