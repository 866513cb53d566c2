"""Live input's whole path: samples in; tracks, points and one talker's sound out."""

import numpy as np
from scipy import fft

from sepstudio.engine.geometry import SPEED_OF_SOUND, MicArray, wrap_degrees
from sepstudio.engine.live.history import SILENT_DB, History
from sepstudio.engine.live.roster import Roster
from sepstudio.engine.live.settings import LiveParameters, Target
from sepstudio.engine.parameters import MAX_SOURCES
from sepstudio.engine.phase import line_phases, phase_difference
from sepstudio.engine.points import NOBODY, point_angles
from sepstudio.engine.recording import Recording
from sepstudio.engine.stft import Stft
from sepstudio.engine.tracking.masks import Masker
from sepstudio.engine.tracking.measure import FRAMES_PER_STEP, VOTES_PER_STEP, Framer, Measurements, Meter
from sepstudio.engine.tracking.steering import spread_microphones

_BACKGROUND = 0.3
_SAME_DIRECTION = 20.0
_FALL_DB_PER_S = 1.0
_STAND_IN_M = 0.2
"""Without an array, delays are searched as far as a pair this wide could have them."""


class LiveAnalysis:
    """`parameters` and `target` may be set from any thread."""

    def __init__(self, array: MicArray | None, rate: int, channels: int) -> None:
        self.parameters = LiveParameters()
        self.target: Target | None = None
        self._raw_array, self._rate = array, rate
        prepared = self._prepared(np.zeros((channels, 0)))
        self.array = array = prepared.array
        self._channels = prepared.channels
        if array is None:
            self._meter = Meter(MicArray(np.array([[0, _STAND_IN_M], [0, 0]])), rate, np.arange(2))
            limits = (-1000 * _STAND_IN_M / SPEED_OF_SOUND, 1000 * _STAND_IN_M / SPEED_OF_SOUND)
        else:
            self._meter = Meter(array, rate, spread_microphones(array))
            limits = (0.0, 360.0) if array.front_deg is None else (array.front_deg - 90, array.front_deg + 90)
        self.step_length = self._meter.step_length
        self._stft = stft = Stft(self.step_length, FRAMES_PER_STEP)
        self._framer = Framer(stft, prepared.channels)
        self.roster = Roster(self._meter.dial, self._meter.step_s)
        self._masker = array and Masker(array, self._meter.microphones, stft, rate, MAX_SOURCES + 1)
        self._states = self.roster.states()
        self._overlap = np.zeros(stft.size, np.float32)
        self.history = History(stft, rate, prepared.numbers, array, limits)
        # Speech falls off with frequency. Undoing part of that lets the helices show to the top.
        self._tilt_db = 13 * np.log10(np.maximum(self.history.frequencies, 400) / 400)

    def push(self, samples: np.ndarray) -> np.ndarray:
        """Take the device's next (channels, samples). Returns the target's next sound, ¾ of a window late."""
        samples = self._prepared(samples).samples
        votes = self._meter.push(samples if self.array else samples[list(self.history.pair)])
        for step in range(len(votes.weights)):
            self._step(votes[step])
        spectra = self._framer.push(samples)
        if not spectra.size:
            return np.zeros(0, np.float32)
        target = self.target
        azimuths, _, elevations = np.append(self._states, [[np.nan], [0], [0]], 1)
        if target and target.kind == "direction":
            azimuths[-1] = target.azimuth_deg
        masks = None
        if self._masker:
            paths = np.repeat(azimuths[:, None], spectra.shape[2], 1)
            masks = self._masker.masks(spectra, paths, np.nan_to_num(elevations), self.parameters.kappa, _BACKGROUND)
        self._remember(spectra, masks)
        if target is None or (masks is None and target.kind != "everything"):
            return self._synthesise(0 * spectra[0])
        if masks is None or target.kind == "everything":
            return self._synthesise(spectra[0])
        wanted = [target.talker] if target.kind == "talker" else _near(azimuths, target.azimuth_deg)
        return self._synthesise(spectra[0] * masks[wanted].sum(0))

    def set_pair(self, pair: tuple[int, int]) -> None:
        """Compare these microphones from now on. The older points were another pair's, and go."""
        if pair != self.history.pair and max(pair) < self._channels:
            self.history.pair = pair
            self.history.decibels[:] = SILENT_DB

    def skip(self, steps: int) -> None:
        """Let the time of `steps` · `step_length` samples pass unheard."""
        self.history.next_frames(steps * FRAMES_PER_STEP)
        unseen = max(0, steps - len(self.history.states))
        self.history.steps += unseen
        for _ in range(steps - unseen):
            self._step(Measurements(*np.zeros((3, VOTES_PER_STEP), np.float32)))

    def _prepared(self, samples: np.ndarray) -> Recording:
        return Recording(samples, self._rate, name="The input").with_array(self._raw_array)

    def _step(self, votes: Measurements) -> None:
        history, dial = self.history, self._meter.dial
        row, azimuths = history.next_step(), dial.azimuths(votes.angles)
        history.vote_weights[row] = votes.weights
        if self.array is None:
            history.vote_values[row] = 1000 * dial.array.delays(azimuths)[:, 1]
            return
        self.roster.step(votes, self.parameters)
        history.states[row] = self._states = self.roster.states()
        history.vote_values[row] = azimuths
        gaps = np.nan_to_num(abs(wrap_degrees(azimuths[:, None] - self._states[0])), nan=360)
        history.vote_owners[row] = np.where(gaps.min(1) < _SAME_DIRECTION, gaps.argmin(1), NOBODY)

    def _remember(self, spectra: np.ndarray, masks: np.ndarray | None) -> None:
        history = self.history
        rows, bins = history.next_frames(spectra.shape[2]), len(history.frequencies)
        angles = point_angles(spectra, np.arange(bins), np.arange(len(rows))[:, None], history.pair, self.array)
        spectra = spectra[:, :bins].swapaxes(1, 2)
        first, second = spectra[list(self.history.pair)]
        history.decibels[rows] = decibels = 20 * np.log10(np.abs(first) + np.abs(second) + 1e-15) + self._tilt_db
        fallen = history.loudest_db - _FALL_DB_PER_S * len(rows) * history.frame_s
        history.loudest_db = max(fallen, float(np.partition(decibels, -5, 1)[:, -5].max()))
        history.phases[rows] = angles
        if masks is None or self.array is None:
            return
        shares = masks[:MAX_SOURCES, :bins]
        owners = shares.argmax(0).T
        history.owners[rows] = np.where(shares.max(0).T > 0.3, owners, NOBODY)
        azimuths, _, elevations = np.nan_to_num(self._states)
        if self.array.ambisonic:
            history.closeness[rows] = np.cos(angles - np.radians(azimuths)[owners])
            return
        lines = line_phases(self.array.delays(azimuths, elevations)[:, 1:].T, history.frequencies)
        misses = phase_difference(spectra[0], spectra[1:]) - lines[:, owners, np.arange(bins)]
        history.closeness[rows] = np.cos(misses).mean(0)

    def _synthesise(self, spectrum: np.ndarray) -> np.ndarray:
        hop, done = self._stft.hop, []
        for frame in fft.irfft(spectrum.T, self._stft.size) * self._stft.synthesis_window:
            whole = self._overlap + frame
            done.append(whole[:hop])
            self._overlap = np.append(whole[hop:], np.zeros(hop, np.float32))
        return np.concatenate(done)


def _near(azimuths_deg: np.ndarray, azimuth_deg: float) -> list[int]:
    return np.flatnonzero(abs(wrap_degrees(azimuths_deg - azimuth_deg)) < _SAME_DIRECTION).tolist()
