"""From a first guess to the model, in two passes.

A short window keeps talkers apart in time, so the first pass can cluster the points and align the frequencies. A long
window holds more of the room's response, so the second pass learns the model there, starting from those sources.
"""

from dataclasses import replace

import numpy as np

from sepstudio.engine.context import Context
from sepstudio.engine.recording import Recording
from sepstudio.engine.spatial.activity import presence_odds, say_of
from sepstudio.engine.spatial.analysis import Analysis, decay_db, modelled_band_hz
from sepstudio.engine.spatial.background import background_odds, has_background
from sepstudio.engine.spatial.bands import in_parallel
from sepstudio.engine.spatial.clustering import clustered
from sepstudio.engine.spatial.diagonal import fit_diagonal
from sepstudio.engine.spatial.mixture import Mixture, class_odds
from sepstudio.engine.spatial.model import SpatialModel
from sepstudio.engine.spatial.review import reviewed
from sepstudio.engine.spatial.starts import Guess, guessed_shares

_BRIEF_S = 0.75
_WINDOW_MS = (128, 400)
_WINDOW_TIMES_DECAY = 4600
_DIMENSIONS = 5
_MIXTURE_STEPS, _HELD_STEPS, _FREE_STEPS = 3, 2, 4


def chosen_window_ms(recording: Recording, channel: int, count: int) -> float:
    """Longer in a livelier room, shorter for more sources, and for a short recording."""
    wanted = _WINDOW_TIMES_DECAY / max(decay_db(recording, channel), 1) * np.sqrt(3 / count)
    return float(max(64, min(np.clip(wanted, *_WINDOW_MS), 40 * recording.duration)))


def learn(
    recording: Recording, channels: np.ndarray, guess: Guess, window_ms: float | None, context: Context
) -> SpatialModel:
    count, samples = len(guess.bearings), recording.samples[channels]
    top_hz = modelled_band_hz(recording, channels[0])
    window_ms = window_ms or chosen_window_ms(recording, channels[0], count)
    # In a moment of sound, every step away from the directions fits chance rather than the room.
    brief = recording.duration < _BRIEF_S
    if not brief:
        first_ms = min(max(_WINDOW_MS[0], window_ms / 2), window_ms, max(32, 20 * recording.duration))
        first = Analysis.of(samples, recording.rate, first_ms, top_hz)
        guess = _with_rough_sources(guess, recording, channels, first, context.part(0, 0.5))
        del first
    second = Analysis.of(samples, recording.rate, window_ms, top_hz)
    shares = guessed_shares(guess, recording, channels, second)
    background = shares.shape[1] > count
    steps = (1, 1, 0) if brief else (_MIXTURE_STEPS, _HELD_STEPS, _FREE_STEPS)
    present = presence_odds(shares[:, :count], say_of(second.energy), second.hop_s)

    def settle(band: slice) -> tuple[np.ndarray, ...]:
        whitening, points = second.whitened(band, max(_DIMENSIONS, count))
        odds = class_odds(present, background_odds(second.energy[band])) if background else present
        mixing, held, free = (second.steps(band, full) for full in steps)
        settled, covariances = Mixture(points, second.spacing_hz).fit(shares[band], odds, mixing)
        return whitening, covariances, *fit_diagonal(points, settled, held, free)

    parts = in_parallel(settle, second.bands, context.part(0.55, 1).progress)
    whitening, covariances, demixing, gains = (np.concatenate(part) for part in zip(*parts, strict=True))
    model = SpatialModel(
        bearings=guess.bearings,
        count_confidence=guess.count_confidence,
        notes=guess.notes,
        channels=tuple(channels.tolist()),
        window_size=second.stft.size,
        whitening=whitening,
        covariances=covariances,
        demixing=demixing,
        gains=gains,
    )
    return reviewed(model, guess, recording)


def _with_rough_sources(
    guess: Guess, recording: Recording, channels: np.ndarray, analysis: Analysis, context: Context
) -> Guess:
    """The guess with signals: its sources, then the background if there is any to speak of."""
    context.progress(0.1)
    shares = clustered(analysis, guessed_shares(guess, recording, channels, analysis), context.part(0.2, 1))
    classes = len(guess.bearings) + has_background(analysis.energy)
    rows = np.zeros(classes, int)
    if guess.gains is not None and not recording.ambisonic:
        rows[: len(guess.gains)] = np.abs(guess.gains).argmax(1)  # a pan-potted source may be in one channel only
    return replace(guess, signals=analysis.signals(shares[:, :classes], rows, recording.length))
