"""From each source's activity to its turns."""

import numpy as np

from sepstudio.engine.timeline.activity import smoothed
from sepstudio.engine.timeline.turns import Timeline

_SMOOTHING_S = 0.08
_STARTS = (0.25, 0.15)
"""A turn must reach these shares of its source's usual activity, and of all the activity at that moment."""
_LASTS = (0.04, 0.07)
"""It then lasts while it stays above these."""
_ABOVE_IDLE = 3
_PAUSE_S, _LONE_PAUSE_S, _SHORTEST_S = 0.5, 1.0, 0.15


def turns_of(mass: np.ndarray, rest: np.ndarray, hop_s: float) -> Timeline:
    """`mass` (sources, time) of the sources, and `rest` (time,) of all that is no source."""
    local = smoothed(mass, _SMOOTHING_S, hop_s)
    total = local.sum(0) + smoothed(rest, _SMOOTHING_S, hop_s)
    spans = []
    for own in local:
        leading = own > min(0.5, 0.9 * (own / (total + 1e-12)).max()) * total
        usual = np.quantile(own[leading], 0.6) if leading.any() else np.inf
        starts, lasts = (own > np.maximum(level * usual, share * total) for level, share in (_STARTS, _LASTS))
        if not starts.all():
            # In babble, a silent source still gets a little of every frame.
            idle = min(_ABOVE_IDLE * np.median(own[~starts]), _STARTS[0] * usual)
            starts, lasts = starts & (own > 2 * idle), lasts & (own > idle)
        runs = runs_of(lasts)
        counts = np.r_[0, starts.cumsum()]
        spans.append(runs[counts[runs[:, 1]] > counts[runs[:, 0]]])
    speaking = np.zeros(len(total) + 1, int)
    for runs in spans:
        speaking[runs[:, 0]] += 1
        speaking[runs[:, 1]] -= 1
    spoken = np.r_[0, (speaking.cumsum() > 0).cumsum()]
    turns = []
    for source, runs in enumerate(spans):
        if len(runs):
            ends, begins = runs[:-1, 1], runs[1:, 0]
            # A turn goes on through a pause, and through a longer one if nobody else speaks in it.
            apart = (begins - ends) * hop_s > np.where(spoken[begins] > spoken[ends], _PAUSE_S, _LONE_PAUSE_S)
            joined = zip(runs[np.r_[True, apart], 0] * hop_s, runs[np.r_[apart, True], 1] * hop_s, strict=True)
            turns += [(float(start), float(end), source) for start, end in joined if end - start > _SHORTEST_S]
    return Timeline.of(turns)


def runs_of(flags: np.ndarray) -> np.ndarray:
    """(runs, 2): where each run of true values starts and stops."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
