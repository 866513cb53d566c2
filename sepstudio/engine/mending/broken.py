"""A microphone that gives noise in place of the sound, or crackles and cuts out on top of it."""

import numpy as np

from sepstudio.engine.mending.specimen import Specimen

_UNLIKE = 0.42
"""Unrelated noises have a likeness of about 0.33."""
_STEADY = 0.4
_LIVELY_DB = 3.0
_SHAPE_DB = 2.5
"""How much the shape of a noise's spectrum varies, however its level does. That of speech varies by 5 dB or more."""
_HISS_DB = 15
"""A working line's own noise is further than this below the voices."""
_BAND_BINS = 16
_STRAY_DB, _STRAY_SHARE = 10, 0.02


def levels_of(specimen: Specimen) -> np.ndarray:
    """(rows, time) in dB."""
    return 10 * np.log10(specimen.powers[:, specimen.band(200, 4000)].mean(1) + 1e-12)


def find_noise(specimen: Specimen) -> np.ndarray:
    """Per row: whether it shares no phase with channels that follow the sound, and holds no sound of its own."""
    levels = levels_of(specimen)
    swings = np.zeros(specimen.count)
    for row, level in enumerate(levels):
        # Digital silence would make any noise look lively.
        if (sounding := specimen.present[row] & (levels.max(0) > levels.max() - 70)).any():
            swings[row] = np.ptp(np.quantile(level[sounding], [0.1, 0.95]))
    if swings.max() < 2 * _LIVELY_DB:
        return np.zeros(specimen.count, bool)
    # A broken channel may be the liveliest of all, so a spectrum that changes its shape counts for more.
    following = _shape_changes(specimen, levels) > _SHAPE_DB
    following = following if following.any() else swings > _STEADY * swings.max()
    shared = specimen.likeness[:, following].max(1) > _UNLIKE * specimen.present.mean(1)
    # On a long call, someone who seldom speaks may not do so in the excerpts. In one room, the others would agree.
    one_room = (np.triu(specimen.likeness[np.ix_(following, following)], 1) > _UNLIKE).any()
    loud = np.median(levels, 1) > np.quantile(levels[following], 0.95) - _HISS_DB
    return ~following & ~shared & (swings > 0) & (loud | one_room | (len(specimen.starts) == 1))


def _shape_changes(specimen: Specimen, levels: np.ndarray) -> np.ndarray:
    """Per row, the dB by which the bands of its louder frames stray from one shape."""
    bins = len(specimen.frequencies[specimen.band(0, 4200)]) // _BAND_BINS * _BAND_BINS
    changes = np.zeros(specimen.count)
    for row, (power, level) in enumerate(zip(specimen.powers, levels, strict=True)):
        loud = level >= max(np.quantile(level, 0.5), level.max() - 30)
        bands = 10 * np.log10(power[:bins, loud].reshape(-1, _BAND_BINS, loud.sum()).mean(1) + 1e-12)
        bands -= bands.mean(0)
        changes[row] = np.median((bands - np.median(bands, 1, keepdims=True)).std(0))
    return changes


def find_erratic(specimen: Specimen) -> np.ndarray:
    """Per row: whether its level often jumps away from that of close microphones, which agree among themselves."""
    found, rows = np.zeros(specimen.count, bool), np.flatnonzero(specimen.close)
    if len(rows) < 3:
        return found
    levels = 10 * np.log10(specimen.powers[rows][:, specimen.band(500, 8000)].mean(1) + 1e-12)
    # A recorder that is missing for long is no fault of a microphone's.
    present = specimen.present[rows].mean(1, keepdims=True) > 0.7
    if not present.all() or (sounding := np.median(levels, 0) > levels.max() - 70).sum() < 30:
        return found
    strays = levels[:, sounding] - np.median(levels[:, sounding], 0)
    strays = np.abs(strays - _running_median(strays))  # what lasts longer is a change of gain
    shares = (strays > _STRAY_DB).mean(1)
    calm = (strays > _STRAY_DB / 2).mean(1) < _STRAY_SHARE
    found[rows] = (shares > _STRAY_SHARE) & (2 * calm.sum() > len(rows))
    return found


def _running_median(values: np.ndarray, frames: int = 65) -> np.ndarray:
    padded = np.pad(values, ((0, 0), (frames // 2, frames // 2)), mode="symmetric")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, frames, 1)[..., ::4], -1)
