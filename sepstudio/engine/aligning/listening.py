"""What alignment takes from a recorder: one channel at a low rate, and its onsets."""

from functools import cached_property

import numpy as np
import soxr
from scipy import fft, ndimage

from sepstudio.engine.aligning.clock import Sound, padded, resampled
from sepstudio.engine.context import Progress

RATE = 8000
FRAME_RATE = 100
_HOP = RATE // FRAME_RATE
_BAND_EDGES_HZ = (150, 400, 800, 1400, 2400, 3600)
_STEEPEST_DB = 12
"""So that the edge of digital silence counts no more than a syllable."""
_FRAMES_AT_ONCE = 2000
_GLIMPSES, _GLIMPSE_S, _LIVELY_DB = 24, 0.25, 6.0


class _Channel:
    def __init__(self, sound: Sound, channel: int) -> None:
        self.rate, self.channels, self.length = sound.rate, 1, sound.length
        self._sound, self._channel = sound, channel

    def read(self, start: int, stop: int) -> np.ndarray:
        # `Recording` reports samples that are not numbers, once they are read for use.
        samples = self._sound.read(start, stop)[self._channel, None]
        return samples if np.isfinite(samples).all() else np.nan_to_num(samples, posinf=0, neginf=0)


class Listener:
    """A recorder's liveliest channel, which is neither dead nor timecode."""

    def __init__(self, sound: Sound, progress: Progress) -> None:
        self.duration = sound.length / sound.rate
        self._progress = progress
        swings = _level_swings(sound)
        self.lively = bool(swings.max() > _LIVELY_DB)
        """False for silence and steady noise, which have no onsets to align."""
        self._channel = _Channel(sound, int(np.argmax(swings > swings.max() - _LIVELY_DB)))

    def hear(self, first_s: float, count: int, speed: float = 1.0) -> np.ndarray:
        """`count` samples at `RATE`."""
        self._progress(0.0)
        return resampled(self._channel, first_s, speed / RATE, count)[0]

    @cached_property
    def levels(self) -> np.ndarray:
        """(bands, frames) in dB, at `FRAME_RATE`."""
        count = int(self.duration * FRAME_RATE)
        window = np.hanning(3 * _HOP).astype(np.float32)
        edges = np.searchsorted(fft.rfftfreq(len(window), 1 / RATE), _BAND_EDGES_HZ)
        levels = np.empty((len(edges) - 1, count), np.float32)
        for first in range(0, count, _FRAMES_AT_ONCE):
            frames = min(_FRAMES_AT_ONCE, count - first)
            start, stop = (frame * self._channel.rate // FRAME_RATE for frame in (first - 1, first + frames + 2))
            samples = soxr.resample(padded(self._channel, start, stop)[0], self._channel.rate, RATE, "LQ")
            samples = samples[: (frames + 2) * _HOP]
            spectra = fft.rfft(np.lib.stride_tricks.sliding_window_view(samples, len(window))[::_HOP] * window)
            power = np.add.reduceat(np.abs(spectra) ** 2, edges, axis=1)[:, :-1]
            levels[:, first : first + frames] = 10 * np.log10(power.T + 1e-12)
            self._progress((first + frames) / count)
        return levels

    @cached_property
    def onsets(self) -> np.ndarray:
        """(frames,): how sharply the level rises, less its mean over a second. They differ little between places."""
        rises = np.zeros(self.levels.shape[1], np.float32)
        for band in self.levels:
            rises[1:-1] += np.clip(band[2:] - band[:-2], 0, _STEEPEST_DB)
        return rises - ndimage.uniform_filter1d(rises, FRAME_RATE)


def _level_swings(sound: Sound) -> np.ndarray:
    """Per channel, the dB between its loud and its quiet moments."""
    size = min(round(_GLIMPSE_S * sound.rate) // 8, sound.length // 8)
    if size < 2:
        return np.zeros(sound.channels)
    starts = np.linspace(0, sound.length - 8 * size, _GLIMPSES).astype(int).tolist()
    glimpses = np.hstack([np.nan_to_num(sound.read(at, at + 8 * size), posinf=0, neginf=0) for at in starts])
    frames = glimpses[:, : glimpses.shape[1] // size * size].reshape(sound.channels, -1, size)
    levels = 10 * np.log10(np.diff(frames).var(-1, float) + 1e-14)
    return np.ptp(np.quantile(levels, [0.1, 0.95], axis=1), axis=0)
