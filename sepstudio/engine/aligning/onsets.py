"""The coarse step: where one recorder's onsets match another's, over any lag."""

import numpy as np
from scipy import fft

from sepstudio.engine.aligning.listening import FRAME_RATE

_MOST_PPM = 250
_MOST_FRAMES = 2**19
_SMEAR_FRAMES = 3
_LEAST_OVERLAP_S = 2.0
_GUESSES = 3


def likely_lines(reference: np.ndarray, other: np.ndarray) -> list[tuple[float, float]]:
    """The best few (offset in s, ppm), best first, by the cross-correlation of two (frames,) onset envelopes.

    An hour at 60 ppm smears the peak over 20 frames, so the correlation is tried at several speeds.
    """
    factor = -(-max(len(reference), len(other)) // _MOST_FRAMES)
    reference, other = (row[: len(row) // factor * factor].reshape(-1, factor).sum(1) for row in (reference, other))
    frame_rate, shorter = FRAME_RATE / factor, min(len(reference), len(other))
    size, frames = fft.next_fast_len(len(reference) + len(other), real=True), np.arange(len(other))
    lags = np.arange(1 - len(other), len(reference))
    overlap = np.minimum(lags + len(other), len(reference)) - np.maximum(lags, 0)
    weights = (overlap >= min(_LEAST_OVERLAP_S * frame_rate, shorter / 2)) / np.sqrt(overlap)
    step = 1e6 * _SMEAR_FRAMES / shorter
    spectrum, best, best_ppm = fft.rfft(reference, size), np.full(len(lags), -np.inf), np.zeros(len(lags))
    for ppm in step * np.arange(-int(_MOST_PPM / step), int(_MOST_PPM / step) + 1):
        stretched = np.interp(frames * (1 + 1e-6 * ppm), frames, other, right=0).astype(np.float32)
        scores = fft.irfft(spectrum * fft.rfft(stretched, size).conj(), size)[lags] * weights
        best_ppm[scores > best] = ppm
        best = np.maximum(best, scores)
    lines = []
    for _ in range(_GUESSES):
        peak = int(best.argmax())
        lines.append((float(lags[peak] / frame_rate), float(best_ppm[peak])))
        best[np.abs(lags - lags[peak]) < frame_rate / 2] = -np.inf
    return lines
