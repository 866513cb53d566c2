"""The ideal ratio mask: what a mask could do if it knew the answer."""

import numpy as np

from sepstudio.engine.filters import MaskFilter
from sepstudio.engine.recording import Recording
from sepstudio.engine.references import at_channels
from sepstudio.engine.stft import Stft
from sepstudio.engine.truth import heard_at

_WINDOWS_MS = (32, 64, 128)


def ideal_signals(recording: Recording, references: np.ndarray) -> np.ndarray:
    """Each reference's share of the power at each point of its channel, with the window that suits it best."""

    channels = heard_at(recording, references)

    def masked(window_ms: float) -> np.ndarray:
        stft = Stft.lasting(window_ms, recording.rate)
        powers = np.abs(stft.forward(references)) ** 2
        return at_channels(MaskFilter(stft, powers / (powers.sum(0) + np.float32(1e-30))), recording, channels)

    return min(
        map(masked, _WINDOWS_MS), key=lambda signals: np.log(np.square(signals - references).sum(1) + 1e-30).sum()
    )
