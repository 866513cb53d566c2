"""One recorder against a reference: its offset and drift, and the places where it was paused."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from sepstudio.engine.aligning.clock import Clock, Run
from sepstudio.engine.aligning.drift import refined
from sepstudio.engine.aligning.listening import FRAME_RATE, Listener
from sepstudio.engine.aligning.onsets import likely_lines
from sepstudio.engine.aligning.probes import ACOUSTIC_S, PROBE_S, corrected, probe

_PROBES = 64
_SHORTEST_RUN_S = 3 * PROBE_S

Span = tuple[float, float]


def find_clock(reference: Listener, other: Listener) -> Clock:
    """Empty if the two share no sound."""
    found = _runs(reference, other, (0, reference.duration), (0, other.duration), PROBE_S / 8)
    runs = found[:1]
    for run in found[1:]:
        between = (runs[-1].last_s + run.first_s) / 2
        if abs(run.take_time(between) - runs[-1].take_time(between)) < ACOUSTIC_S:  # a quiet stretch, not a pause
            runs[-1] = replace(runs[-1], last_s=run.last_s)
        else:
            runs.append(run)
    runs = [refined(reference, other, run, (run.start_s, run.stop_s)) for run in runs]
    edges = [0.0, *(_pause(reference, other, *pair) for pair in pairwise(runs)), other.duration]
    return tuple(replace(run, first_s=edges[n], last_s=edges[n + 1]) for n, run in enumerate(runs))


def _runs(reference: Listener, other: Listener, ours: Span, theirs: Span, shortest_s: float) -> list[Run]:
    """The runs within these spans of the two, each cut to where it is known to match."""
    if min(ours[1] - ours[0], theirs[1] - theirs[0]) < shortest_s:
        return []
    for offset, ppm in likely_lines(_frames(reference.onsets, ours), _frames(other.onsets, theirs)):
        run = Run(*theirs, ours[0] + offset - theirs[0] / (1 + 1e-6 * ppm), ppm)
        run = _within(run, ours)
        run, probes = corrected(run, probe(reference, other, run, _PROBES))
        if probes.convincing:
            first, last = probes.times_s[probes.on_line][[0, -1]] + [-PROBE_S / 2, PROBE_S / 2]
            run = _within(run, (max(first, ours[0]), min(last, ours[1])))
            before = _runs(reference, other, (ours[0], run.start_s), (theirs[0], run.first_s), _SHORTEST_RUN_S)
            after = _runs(reference, other, (run.stop_s, ours[1]), (run.last_s, theirs[1]), _SHORTEST_RUN_S)
            return [*before, run, *after]
    return []


def _within(run: Run, take: Span) -> Run:
    first, last = np.clip([run.own_time(time) for time in take], run.first_s, run.last_s).tolist()
    return replace(run, first_s=first, last_s=last)


def _frames(onsets: np.ndarray, span: Span) -> np.ndarray:
    return onsets[round(span[0] * FRAME_RATE) : round(span[1] * FRAME_RATE)]


def _pause(reference: Listener, other: Listener, before: Run, after: Run) -> float:
    """The time in the recorder's file at which its onsets stop following one run, and follow the next."""
    first = max(before.last_s - PROBE_S, (before.first_s + before.last_s) / 2)
    last = min(after.first_s + PROBE_S, (after.first_s + after.last_s) / 2)
    frames = np.arange(int(first * FRAME_RATE), int(last * FRAME_RATE))
    heard = [
        np.take(reference.onsets, np.round(run.offset_s * FRAME_RATE + frames / run.speed).astype(int), mode="clip")
        for run in (before, after)
    ]
    misses = (np.array(heard) - other.onsets[frames]) ** 2
    return float(frames[np.cumsum(misses[0] - misses[1]).argmin()] / FRAME_RATE)
