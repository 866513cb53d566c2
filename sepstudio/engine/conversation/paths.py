"""The track of someone who walks, from the directions of their places."""

from dataclasses import replace

import numpy as np

from sepstudio.engine.bearing import Bearing, Track
from sepstudio.engine.context import Context
from sepstudio.engine.conversation.excerpts import spread_over
from sepstudio.engine.directions.locate import locate
from sepstudio.engine.geometry import wrap_degrees
from sepstudio.engine.long.excerpts import join_spans
from sepstudio.engine.long.source import Source
from sepstudio.engine.timeline.activity import smoothed
from sepstudio.engine.timeline.diarisation import Diarisation
from sepstudio.engine.timeline.turns import runs_of

_UNLIKE = 0.35
"""The likeness of two places below which they may lie in different directions."""
_WALKS_DEG, _PLACE_DEG = 20, 6
_STEP_S, _SMOOTHING_S, _HEARD_S = 0.125, 0.5, 1.5


def with_track(bearing: Bearing, source: Source, found: Diarisation, places: list[int], active: np.ndarray) -> Bearing:
    """`bearing`, with a track if its places lie far apart. `active` is when its source is, at `track_times`."""
    if bearing.azimuth_deg is None or found.likeness[np.ix_(places, places)].min() > _UNLIKE:
        return bearing
    hop_s, step = found.activity.hop_s, _step(found)
    mass = smoothed(np.vstack([found.activity.mass[places], found.activity.mass.sum(0)]), _SMOOTHING_S, hop_s)
    shares = (mass[:-1] / (mass[-1] + 1e-9))[:, ::step]
    azimuths = np.full(len(places), np.nan)
    for index, share in enumerate(shares):
        clearest = spread_over(active & (share > 0.8 * share.max()), round(_HEARD_S / _STEP_S), step * hop_s)
        spans = np.minimum(runs_of(clearest) * round(step * hop_s * source.rate), source.length)
        if len(spans):
            azimuths[index] = locate(join_spans(source, spans.tolist()), 1, Context()).bearings[0].azimuth_deg
    known = ~np.isnan(azimuths)
    offsets = wrap_degrees(azimuths[known] - bearing.azimuth_deg)
    if known.sum() < 2 or np.ptp(offsets) < _WALKS_DEG:
        return bearing
    weights = shares[known][:, active] + 1e-9
    weights /= weights.sum(0)
    path = offsets @ weights
    deviations = np.sqrt((np.square(offsets[:, None] - path) * weights).sum(0) + _PLACE_DEG**2)
    return replace(
        bearing, track=Track(track_times(found)[active], wrap_degrees(bearing.azimuth_deg + path), deviations)
    )


def track_times(found: Diarisation) -> np.ndarray:
    return np.arange(0, found.activity.mass.shape[1], _step(found)) * found.activity.hop_s


def _step(found: Diarisation) -> int:
    return max(1, round(_STEP_S / found.activity.hop_s))
