"""Delays measured without the array, to hold the array against."""

from dataclasses import dataclass

import numpy as np

from sepstudio.engine.geometry import SPEED_OF_SOUND
from sepstudio.engine.lines.delays import BLIND_REACH_S, best_lags, rotations
from sepstudio.engine.mending.specimen import Specimen

_FRAMES = 120
_MOST = 8
_SAME_M = 0.006
_FEWEST_FRAMES = 4
_FAINTEST = 0.08
_ECHO_COHERENCE, _ECHO_KD = 0.4, 1.8
_LOWEST_ECHO_HZ = 280
_DRY = 0.6


@dataclass(frozen=True, eq=False)
class Arrivals:
    paths: np.ndarray
    """(arrivals, rows): metres further that the sound travels to each microphone, with a mean of 0."""
    weights: np.ndarray
    """(arrivals,), which sum to 1."""


def find_arrivals(specimen: Specimen) -> Arrivals:
    """The sets of delays that come back at several onsets. Reflections may be among them: they are plane waves too."""
    frames, frequencies = specimen.onset_frames(_FRAMES), specimen.frequencies
    shares = specimen.onsets[:, frames].T ** 2
    shares /= shares.sum(1, keepdims=True) + 1e-20
    phasors = np.ascontiguousarray(specimen.phasors[:, :, frames].swapaxes(1, 2))
    # Each channel is matched to the sum of those before it, so that all follow one source.
    delays, beam = np.zeros((len(frames), specimen.count)), phasors[0].copy()
    fits = np.ones(len(frames))
    for joined, (_, row) in enumerate(specimen.links, 1):
        cross = beam * phasors[row].conj() * (shares / joined)
        delays[:, row] = best_lags(cross * np.abs(beam) ** 2, frequencies, BLIND_REACH_S)
        turned = rotations(delays[:, row], frequencies)
        fits = np.minimum(fits, (cross * turned.conj()).real.sum(1))
        beam += phasors[row] * turned
    paths = SPEED_OF_SOUND * (delays - delays.mean(1, keepdims=True))
    weights = fits.clip(0) ** 2
    same = np.abs(paths[:, None] - paths).max(-1) < _SAME_M * max(1, 8000 / frequencies[-1])
    found: list[np.ndarray] = []
    strengths: list[float] = []
    while len(found) < _MOST:
        members = same[(same @ weights).argmax()] & (weights > 0)
        if members.sum() < _FEWEST_FRAMES or weights[members].sum() < _FAINTEST * max(strengths, default=0):
            break
        found.append(np.average(paths[members], 0, weights[members]))
        strengths.append(weights[members].sum())
        weights[same[members].any(0)] = 0
    return Arrivals(np.reshape(found, (-1, specimen.count)), np.divide(strengths, sum(strengths) or 1))


def echo_spacings(specimen: Specimen, arrivals: Arrivals | None = None) -> np.ndarray:
    """Each link's spacing in metres, roughly, from the frequency at which the room's echo stops being in phase.

    Sound from all sides has the coherence sin(kd)/kd. NaN where the recording cannot tell: the pair is too wide or
    too narrow for the band, or the `arrivals` explain the fading sound too, so that there is no echo.
    """
    weights, cross, frequencies = specimen.fading, specimen.link_spectra(), specimen.frequencies
    kernel = np.ones(5)
    heard = np.convolve(weights.sum(1), kernel, "same") + 1e-9
    spacings = np.full(len(cross), np.nan)
    for link, (first, second) in enumerate(specimen.links):
        apart = np.convolve((cross[link].real * weights).sum(1), kernel, "same") / heard < _ECHO_COHERENCE
        if frequencies[start := int(apart.argmax())] < _LOWEST_ECHO_HZ:
            continue
        if arrivals is not None:
            above = slice(start, 2 * start)
            delays = (arrivals.paths[:, first] - arrivals.paths[:, second]) / SPEED_OF_SOUND
            fits = (cross[link, above] * rotations(delays, frequencies[above])[..., None]).real
            # The best of several arrivals fits any phase fairly well: as well as it fits the opposite phase.
            fit, chance = ((side.max(0) * weights[above]).sum() for side in (fits, -fits))
            if fit - chance > _DRY * (weights[above].sum() - chance):
                continue
        spacings[link] = _ECHO_KD * SPEED_OF_SOUND / (2 * np.pi * frequencies[start])
    return spacings
