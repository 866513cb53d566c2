"""Channels that are no microphone of their own: a recorder's mix, timecode, an LFE, or a lossy copy."""

import re

import numpy as np
from scipy import fft

from sepstudio.engine.mending.specimen import Specimen

_MIX_DB, _NAMED_MIX_DB = -35, -15
"""What the microphones leave unexplained of a mix. Faders and a limiter leave more, so then it needs a mix's name."""
_MIX_NAME = re.compile(r"[LR]|LR|([LR][ _-]?)?MIX([ _-]?[LR])?", re.IGNORECASE)
_COPY_DB, _CODED_COPY_DB = -40, -14
_LEAST_SHARE = 0.03
_TIMECODE_BITS_PER_S = (1900, 2420)
"""80 bits a frame, at 24 to 30 frames a second (SMPTE 12M)."""
_LFE_HZ, _LFE_DB = 300, 25


def find_timecode(specimen: Specimen) -> np.ndarray:
    """Per row: whether it is a square wave whose edges come a bit or half a bit apart."""
    recording, found = specimen.recording, np.zeros(specimen.count, bool)
    middle, half = recording.length // 2, recording.rate // 4
    for row, samples in enumerate(recording.samples[specimen.rows, max(middle - half, 0) : middle + half]):
        wave = samples.astype(float) - samples.mean()
        edges = np.flatnonzero(np.diff(wave > 0))
        if len(edges) < 100 or np.mean(wave**4) > 1.8 * np.mean(wave**2) ** 2:
            continue
        gaps = np.diff(edges + wave[edges] / (wave[edges] - wave[edges + 1])) / recording.rate
        bit = np.quantile(gaps, 0.7)
        whole, halves = (np.mean(np.abs(gaps / bit - share) < 0.22) for share in (1, 0.5))
        usual = 0.85 * _TIMECODE_BITS_PER_S[0] < 1 / bit < 1.15 * _TIMECODE_BITS_PER_S[1]
        found[row] = usual and halves > 0.1 and whole + halves > 0.95
    return found


def find_lfe(specimen: Specimen) -> np.ndarray:
    """Per row: whether it has the others' low notes and nothing above them."""
    above = specimen.powers[:, specimen.band(600, 4000)].mean((1, 2), float)
    found = above < 10 ** (-_LFE_DB / 10) * np.median(above[above >= np.median(above)])
    for row in np.flatnonzero(found):
        samples = specimen.recording.samples[specimen.rows[row]]
        power = np.abs(fft.rfft(samples * np.hanning(len(samples)))) ** 2
        lowest, top = (round(hertz * len(samples) / specimen.recording.rate) for hertz in (20, _LFE_HZ))
        found[row] = power[lowest:top].sum() > 10 ** (_LFE_DB / 10 - 1) * power[top:].sum() and np.ptp(samples) > 1e-3
    return found


def find_mixes(specimen: Specimen) -> np.ndarray:
    """Per row: whether it is a sum of two or more others. A microphone is only their difference from a mix."""
    found = np.zeros(specimen.count, bool)
    if specimen.count < 3 or specimen.recording.array is not None:
        return found
    likeness = _likeness(specimen, specimen.frequencies[:, None])
    copies = 1 - likeness**2 < 10 ** (_COPY_DB / 10)
    named = np.array([bool(_MIX_NAME.fullmatch(specimen.recording.label(row))) for row in specimen.rows])
    for row in range(specimen.count):
        others = np.flatnonzero(~copies[row] & ~np.triu(copies, 1).any(0) & ~(named & named[row]))
        others = others[others != row]
        if len(others) < 2:
            continue
        among = likeness[np.ix_(others, others)] + 1e-6 * np.eye(len(others))
        limit = 10 ** ((_NAMED_MIX_DB if named[row] else _MIX_DB) / 10)
        if 1 - likeness[row, others] @ np.linalg.solve(among, likeness[row, others]) > limit:
            continue
        from scipy.optimize import nnls  # slow to import, and few recordings get this far

        root = np.linalg.cholesky(among)
        weights = nnls(root.T, np.linalg.solve(root, likeness[row, others]))[0]
        left = 1 - 2 * weights @ likeness[row, others] + weights @ among @ weights
        found[row] = left < limit and (named[row] or (weights > _LEAST_SHARE).sum() >= 2)
    return found if (~found).sum() >= 2 else np.zeros_like(found)


def find_coded_copies(specimen: Specimen) -> dict[int, int]:
    """Each row that repeats an earlier one but for a lossy codec's noise, with that earlier one."""
    if not specimen.recording.coding:
        return {}
    # Every audible point counts alike, so that one loud talker does not hide the others.
    speech = (specimen.frequencies > 500) & (specimen.frequencies < 4000)
    weights = speech[:, None] * specimen.audible / np.sqrt(specimen.power + np.float32(1e-20))
    same = np.triu(1 - _likeness(specimen, weights) ** 2 < 10 ** (_CODED_COPY_DB / 10), 1)
    return {int(copy): int(same[:, copy].argmax()) for copy in np.flatnonzero(same.any(0))}


def _likeness(specimen: Specimen, weights: np.ndarray) -> np.ndarray:
    """(rows, rows): the correlation coefficients of the weighted spectra."""
    weights = np.broadcast_to(weights, specimen.spectra.shape[1:])[:, ::3].astype(np.float32)
    parts = (specimen.spectra[:, :, ::3] * weights).reshape(specimen.count, -1).view(np.float32).astype(float)
    products = parts @ parts.T
    sizes = np.sqrt(products.diagonal()) + 1e-30
    return products / np.outer(sizes, sizes)
