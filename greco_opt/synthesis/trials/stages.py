"""The steps of a trial: from a soft soft minimum on coarse samples to a sharp one on fine samples."""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Stage:
    """The settings of one step."""

    sharpness: float
    """Of the soft minimum, per dB."""
    tolerance_db: float
    """See `plan_loop`."""
    rounds: int = 1
    """Solves, with the multipliers updated between them. They converge on the true minimax."""
    allowed_lag_db: float | None = None
    """How far behind an earlier trial at this step one may be, and go on."""
    fine: bool = False
    """Whether a large net moves with all its knots."""
    limited: bool = True
    """False drops the shape limits, to learn what they cost."""
    is_final: bool = False
    """Whether its design may be the trial's last, and so must meet the required masks."""

    @property
    def is_draft(self) -> bool:
        """Whether a rough analysis serves it."""
        return self.rounds == 1

    @property
    def is_near_end(self) -> bool:
        """Whether it changes the design only a little."""
        return self.sharpness >= _MIDDLE.sharpness


# Floors and ceilings together make a rugged landscape, which a soft minimum smooths. With floors alone it
# would only trade the coverage's edge for its middle, and draw nulls up to that edge.
_SOFT_OPENING = (Stage(0.3, 0.5), Stage(1, 0.2), Stage(3.5, 0.1, allowed_lag_db=0.2))
_SHARP_OPENING = (Stage(2.5, 0.2, allowed_lag_db=0.4),)
_MIDDLE = Stage(11, 0.05, allowed_lag_db=0.04)
_LATE = Stage(30, 0.03, rounds=4, allowed_lag_db=0.0)
_LAST = Stage(70, 0.02, rounds=4, is_final=True)

WITHOUT_LIMITS = tuple(replace(stage, limited=False) for stage in (Stage(3.5, 0.1), _MIDDLE, _LATE))
"""What the best design goes on to where a shape limit binds, to learn what it costs."""
SMOOTHING = (_MIDDLE, replace(_LAST, sharpness=50))
"""A soft stage, in which the surface can change much, and one that wins the margin back."""


def plan_stages(only_floors: bool, repeats: int, travels: bool, is_large: bool) -> list[Stage]:
    """The stages that raise the goal.

    Args:
        only_floors: Whether the masks have no other kind of limit.
        repeats: How often each of the later stages is taken.
        travels: Whether the design has far to go along a valley, as a free feed has.
        is_large: Whether the net has finer moves, which get a stage of their own.
    """
    middle = _repeated(_MIDDLE, repeats + 2 * travels)
    stages = [
        *(_SHARP_OPENING if only_floors else _SOFT_OPENING),
        *middle,
        *_repeated(_LATE, repeats),
        *[_LAST] * math.ceil(repeats / 2),
    ]
    return [*stages, replace(_LAST, fine=True)] if is_large else stages


def _repeated(stage: Stage, repeats: int) -> list[Stage]:
    """Only the last of a stage's repeats may end a trial."""
    return [replace(stage, allowed_lag_db=None)] * (repeats - 1) + [stage]
