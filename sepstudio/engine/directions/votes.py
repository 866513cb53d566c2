"""Each patch's own opinion of where its sound comes from: what the direction plots draw."""

from dataclasses import dataclass

import numpy as np

from sepstudio.engine.directions.candidates import azimuth_grid, elevations
from sepstudio.engine.directions.microphones import array_of, usable_channels
from sepstudio.engine.directions.patches import BINS, Patches, cut_patches, patch_stft
from sepstudio.engine.directions.voting import Grid, vote_weights
from sepstudio.engine.errors import SepstudioError
from sepstudio.engine.geometry import MicArray
from sepstudio.engine.lines.delays import BLIND_REACH_S, correlations
from sepstudio.engine.phase import unit_phasors
from sepstudio.engine.recording import Recording

_MICROPHONES = 5
_SHORTEST_REACH_S = 0.00025


@dataclass(frozen=True, eq=False)
class Votes:
    times_s: np.ndarray
    """(time,) from the start of these samples."""
    edges_hz: np.ndarray
    """(bands + 1,)"""
    values: np.ndarray
    """(bands, time), in `unit`."""
    weights: np.ndarray
    """(bands, time), 0 to 1: high for a coherent onset, 0 for silence."""
    unit: str
    """`deg` for a canonical azimuth; `ms` for how much later the pair's second microphone hears it."""
    limits: tuple[float, float]


def direction_votes(recording: Recording, pair: tuple[int, int] = (0, 1)) -> Votes:
    """Azimuths where the array is known, else the delays of `pair`."""
    if recording.channels < 2 or not all(0 <= channel < recording.channels for channel in pair):
        raise SepstudioError(f"Directions need two of the recording's channels, and it has {recording.channels}.")
    key = ("votes", tuple(pair) if recording.array is None else None)
    return recording.remember(key, lambda: _vote(recording, pair))


def _vote(recording: Recording, pair: tuple[int, int]) -> Votes:
    array = recording.array
    if array is None:
        patches = cut_patches(recording, np.array(pair))
        longest = _observed_reach(patches)
        steps = int(np.clip(8 * longest * patches.frequencies[-1], 40, 400))
        lags = np.linspace(-longest, longest, steps + 1)
        _, columns, weights = Grid(np.outer(lags, [0, 1])[None], patches.frequencies, False).choices(patches)
        values = np.asarray(1000 * np.interp(columns, np.arange(len(lags)), lags))
        limits = (-1000 * longest, 1000 * longest)
    else:
        channels = np.arange(4) if array.ambisonic else usable_channels(recording, _MICROPHONES)
        if (used := array_of(recording, channels)) is None:
            channels, used = np.arange(array.count), array
        patches = cut_patches(recording, channels)
        azimuths, weights = _azimuths(patches, used)
        values = array.canonical(azimuths)
        limits = (0.0, 360.0) if array.front_deg is None else (array.front_deg - 90, array.front_deg + 90)
    spacing = patches.frequencies[1] - patches.frequencies[0]
    edges = np.append(patches.frequencies[::BINS], patches.frequencies[-1] + spacing) - spacing / 2
    times = patch_stft(recording.rate).times(recording.length, recording.rate)
    return Votes(times, edges, values.astype(np.float32), weights, "ms" if array is None else "deg", limits)


def _azimuths(patches: Patches, array: MicArray) -> tuple[np.ndarray, np.ndarray]:
    if array.ambisonic:
        x, y, _ = np.moveaxis(patches.features, -1, 0)
        return np.degrees(np.arctan2(y, x)), vote_weights(patches, np.linalg.norm(patches.features, axis=-1))
    azimuths = azimuth_grid(array)
    grid = Grid(array.delays(azimuths, np.array(elevations(array))[:, None]), patches.frequencies, False)
    _, columns, weights = grid.choices(patches)
    return azimuths[0] + columns * (azimuths[1] - azimuths[0]), weights


def _observed_reach(patches: Patches) -> float:
    """A delay that this pair's sources stay within. A narrow band cannot tell a delay from one a period longer."""
    first, second = unit_phasors(patches.spectra)
    cross = (first * second.conj() * patches.onsets**2).sum(-1).ravel()
    lags, fits = correlations(cross, patches.frequencies, BLIND_REACH_S)
    return max(_SHORTEST_REACH_S, 1.4 * float(np.abs(lags[fits > 0.3 * fits.max()]).max(initial=0)))
