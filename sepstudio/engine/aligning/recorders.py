"""Which files share a clock, and where each of the others lies on the first one's."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from sepstudio.engine.aligning.clock import Clock, Run, Sound, as_recorded, composed
from sepstudio.engine.aligning.drift import refined
from sepstudio.engine.aligning.listening import FRAME_RATE, Listener
from sepstudio.engine.aligning.probes import PROBE_S, probe
from sepstudio.engine.aligning.runs import find_clock
from sepstudio.engine.context import Progress

SLACK_S = 1.0
"""How much one recorder's files may differ in length: if it stops badly, it flushes them unevenly."""
_QUICK_PROBES = 12
_MOST_WANDER_S = 1e-3
"""Talkers who move shift the delay too, by up to an array's width."""
_TELLING_S = 2 * PROBE_S


def alike(first: Sound, second: Sound) -> bool:
    """Whether one recorder could have written both."""
    return first.rate == second.rate and abs(first.length - second.length) <= SLACK_S * first.rate


def find_clocks(sounds: Sequence[Sound], one_recorder: bool, progress: Progress) -> list[Clock]:
    """Each sound's clock, which is empty if it shares no sound with those that have one.

    One recorder's files get the same offset and drift, so that the delays between them stay exact. `one_recorder`
    says that something besides their sound, such as their names, speaks for that.
    """
    done = 0.0

    def listening(share: float) -> None:
        nonlocal done
        done = max(done, (sum(map(bool, clocks)) - 1 + share) / len(sounds))
        progress(done)

    @cache
    def own(index: int) -> Listener:
        return Listener(sounds[index], listening)

    def place(index: int, reference: int) -> Clock:
        if alike(sounds[reference], sounds[index]) and _in_step(own(reference), own(index)):
            return _same_clock(clocks[reference], sounds[index])
        return ()

    clocks: list[Clock] = [as_recorded(sounds[0])] + [()] * (len(sounds) - 1)
    leaders, tried = [0], set()
    while pairs := [(i, r) for i, clock in enumerate(clocks) for r in leaders if not clock and (i, r) not in tried]:
        index, reference = pairs[0]
        tried.add(pairs[0])
        clocks[index] = next(filter(None, (place(index, leader) for leader in leaders)), ())
        if not clocks[index] and (clock := find_clock(own(reference), own(index))):
            clocks[index] = composed(clock, clocks[reference])
            leaders.append(index)
    if len(leaders) == 1 and all(alike(sounds[0], sound) for sound in sounds):
        # A call's tracks, a dead microphone and timecode share no sound either.
        lost = [index for index, clock in enumerate(clocks) if not clock]
        if one_recorder or len(lost) < len(sounds) - 1 or not _plainly_unrelated([*map(own, range(len(sounds)))]):
            return [as_recorded(sound) for sound in sounds]
    return clocks


def _in_step(reference: Listener, other: Listener) -> bool:
    run = Run(0, other.duration)
    probes = probe(reference, other, run, _QUICK_PROBES)
    matched = probes.times_s[probes.on_line]
    if 2 * len(matched) <= np.isfinite(probes.delays_s).sum() or not len(matched):
        return False
    if np.ptp(probes.delays_s[probes.on_line]) < _MOST_WANDER_S and np.ptp(matched) >= np.ptp(probes.times_s) / 2:
        return True
    span = min(reference.duration, other.duration)
    return abs(refined(reference, other, run, (0, span)).ppm) * 1e-6 * span < _MOST_WANDER_S


def _same_clock(clock: Clock, sound: Sound) -> Clock:
    duration = sound.length / sound.rate
    return (*clock[:-1], replace(clock[-1], last_s=max(duration, clock[-1].first_s)))


def _plainly_unrelated(listeners: Sequence[Listener]) -> bool:
    """Whether each holds lively sound that does not leave room for the others', as people in one call do."""
    if not all(listener.lively and listener.duration >= _TELLING_S for listener in listeners):
        return False
    count = min(listener.levels.shape[1] for listener in listeners)
    return not take_turns(np.array([listener.levels[:, :count].mean(0) for listener in listeners]), FRAME_RATE // 2)


def take_turns(levels: np.ndarray, frames: int) -> bool:
    """Whether mostly one row of `levels` (rows, time), in dB, is active at once, judged `frames` at a time."""
    floors = np.quantile(levels, 0.1, axis=1, keepdims=True)
    levels = levels[:, : levels.shape[1] // frames * frames].reshape(len(levels), -1, frames).max(2)
    active = levels > np.maximum(levels.max(1, keepdims=True) - 20, floors + 6)
    return bool((active.sum(0) > 1).sum() <= 0.5 * active.any(0).sum())
