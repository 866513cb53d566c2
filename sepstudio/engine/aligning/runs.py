"""One recorder against a reference: its offset and drift, and the places where it was paused."""

from dataclasses import replace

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
    if not (found := _runs(reference, other, (0, reference.duration), (0, other.duration))):
        return ()
    runs = found[:1]
    for run in found[1:]:
        between = (runs[-1].last_s + run.first_s) / 2
        if abs(run.take_time(between) - runs[-1].take_time(between)) < ACOUSTIC_S:  # a quiet stretch, not a pause
            runs[-1] = replace(runs[-1], last_s=run.last_s)
        else:
            runs.append(run)
    runs = [refined(reference, other, run, (run.start_s, run.stop_s)) for run in runs]
    for index in range(1, len(runs)):
        runs[index - 1 : index + 1] = _meeting(reference, other, runs[index - 1], runs[index])
    runs[0] = replace(runs[0], first_s=0.0)
    runs[-1] = replace(runs[-1], last_s=other.duration)
    return tuple(runs)


def _runs(reference: Listener, other: Listener, ours: Span, theirs: Span, beside: Run | None = None) -> list[Run]:
    """The runs within these spans of the two, each cut to where it is known to match."""
    if (shorter_s := min(ours[1] - ours[0], theirs[1] - theirs[0])) < (_SHORTEST_RUN_S if beside else PROBE_S / 8):
        return []
    lines = likely_lines(_frames(reference.onsets, ours), _frames(other.onsets, theirs))
    guesses = [Run(*theirs, ours[0] + offset - theirs[0] / (1 + 1e-6 * ppm), ppm) for offset, ppm in lines]
    if beside:  # first, so that music that repeats does not pass for a pause
        guesses.insert(0, Run(*theirs, beside.offset_s, beside.ppm))
    for guess in guesses:
        run = _within(guess, ours)
        run, probes = corrected(run, probe(reference, other, run, _PROBES))
        if probes.convincing(shorter_s):
            first, last = probes.times_s[probes.on_line][[0, -1]] + [-PROBE_S / 2, PROBE_S / 2]
            run = _within(run, (max(first, ours[0]), min(last, ours[1])))
            before = _runs(reference, other, (ours[0], run.start_s), (theirs[0], run.first_s), run)
            after = _runs(reference, other, (run.stop_s, ours[1]), (run.last_s, theirs[1]), run)
            return [*before, run, *after]
    return []


def _within(run: Run, take: Span) -> Run:
    first, last = np.clip([run.own_time(time) for time in take], run.first_s, run.last_s).tolist()
    return replace(run, first_s=first, last_s=last)


def _frames(onsets: np.ndarray, span: Span) -> np.ndarray:
    return onsets[round(span[0] * FRAME_RATE) : round(span[1] * FRAME_RATE)]


def _meeting(reference: Listener, other: Listener, before: Run, after: Run) -> tuple[Run, Run]:
    """The two runs, up to and from the pause: where the onsets stop following one, and follow the other."""
    # The search goes along the file that was paused, since the other has sound that belongs to neither run.
    ours_paused = after.take_time(after.first_s) < before.take_time(after.first_s)
    edges = [(run.start_s, run.stop_s) if ours_paused else (run.first_s, run.last_s) for run in (before, after)]
    first, last = max(edges[0][1] - PROBE_S, sum(edges[0]) / 2), min(edges[1][0] + PROBE_S, sum(edges[1]) / 2)
    times = np.linspace(first, last, max(2, int(abs(last - first) * FRAME_RATE)))
    owns = [run.own_time(times) if ours_paused else times for run in (before, after)]
    misses = [
        (_at(reference.onsets, run.take_time(own)) - _at(other.onsets, own)) ** 2
        for run, own in zip((before, after), owns, strict=True)
    ]
    pause = np.cumsum(misses[0] - misses[1]).argmin()
    end, start = (float(own[pause]) for own in owns)
    return replace(before, last_s=max(end, before.first_s)), replace(after, first_s=min(max(start, 0), after.last_s))


def _at(onsets: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    return np.take(onsets, np.round(times_s * FRAME_RATE).astype(int), mode="clip")
