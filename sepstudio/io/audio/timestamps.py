"""Keeping a sound track in step with its picture, through a late start and gaps."""

from collections.abc import Iterator, Sequence
from typing import Any

import av

_TIMED_FORMATS = ("mov", "matroska", "asf", "flv", "mpegts", "mpeg", "avi", "mxf")
"""In other formats, FFmpeg makes the timestamps up."""
_JITTER_S = 0.045
"""Timestamps are rounded, and phones write them unevenly. An error below this is not seen against the picture."""
_PRIMING_S = 0.1
_RESTART_S = 1.0
_LONGEST_GAP_S, _LONGEST_BROADCAST_GAP_S = 3600, 10
_TAIL_S = 10


class Pacer:
    """Compares a track's timestamps with the samples that it has given."""

    def __init__(self, container: Any, origin_s: float | None) -> None:
        name = container.format.name.partition(",")[0]
        self._timed, self._origin_s = name in _TIMED_FORMATS, origin_s
        self._longest_gap_s = _LONGEST_BROADCAST_GAP_S if name.startswith("mpeg") else _LONGEST_GAP_S
        self._started = False

    def gap_s(self, time_s: float | None, given_s: float) -> float:
        """The silence that belongs before a frame. It is negative where the frame overlaps what came before."""
        first, self._started = not self._started, True
        if time_s is None or self._origin_s is None or not self._timed:
            return 0.0
        gap = time_s - self._origin_s - given_s
        if not first and not -_RESTART_S < gap < self._longest_gap_s:  # clips were joined, each with its own times
            self._origin_s += gap
            return 0.0
        return gap if first or abs(gap) > _JITTER_S else 0.0


def origin_of(container: Any, starts_s: Sequence[float]) -> float:
    """The timestamp of the outputs' first sample: the first picture's, unless the sound really starts before it."""
    pictures = [
        float(video.start_time * video.time_base)
        for video in container.streams.video
        if video.start_time is not None and video.average_rate  # cover art has no rate
    ]
    sound = min(starts_s)
    return min(pictures) if pictures and min(pictures) < sound + _PRIMING_S else sound


def duration_of(container: Any, track: Any, origin_s: float) -> float:
    """Without decoding. It may include the encoder's padding, which then reads as silence.

    A header's duration may be a guess from the bit rate, and packets' durations are rounded down, so neither serves.
    """
    name = container.format.name
    if "mov" in name and track.duration:
        return float(((track.start_time or 0) + track.duration) * track.time_base) - origin_s
    if "matroska" in name and container.duration:
        container.seek(max(container.duration - _TAIL_S * av.time_base, 0))
        if ends := [time + span for time, span in _packets(container, track)]:
            return max(ends) - origin_s
        container.seek(0)
    pacer, end = Pacer(container, origin_s), 0.0
    for time, span in _packets(container, track):
        end += pacer.gap_s(time, end) + span
    return end + _JITTER_S * (name.partition(",")[0] in _TIMED_FORMATS)


def _packets(container: Any, track: Any) -> Iterator[tuple[float, float]]:
    """Each one's time and duration, in seconds."""
    unit, time, span = float(track.time_base), 0.0, 0.0
    for packet in container.demux(track):
        if packet.size:
            time, span = time + span if packet.pts is None else packet.pts * unit, (packet.duration or 0) * unit
            yield time, span
