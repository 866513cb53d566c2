"""Two talkers on their own microphones and a fan, and a method that knows the answer."""

from dataclasses import dataclass

import numpy as np

from sepstudio.engine.bearing import Bearing
from sepstudio.engine.method import Method, Model
from sepstudio.engine.parameters import Parameters
from sepstudio.engine.recording import Recording
from sepstudio.engine.timeline.turns import Timeline
from tests.support import babble

RATE = 8000
TURNS = [(0.0, 1.5, 0), (0.0, 4.0, 2), (2.0, 3.5, 1)]
GAINS = np.array([[1, 0.1, 0.3], [0, 0.1, 0.1], [0.2, 1, 0.4]], np.float32)
"""(channels, sources)"""
VOICES = (babble(3, RATE, 4) * Timeline.of(TURNS).activity(3, np.arange(4 * RATE) / RATE)).astype(np.float32)
RECORDING = Recording(GAINS @ VOICES, RATE, labels=("Ann", "Room", "Bob"))


@dataclass
class Unmixing:
    def apply(self, recording, channel=0):
        return 0.9 * GAINS[channel, :, None] * (np.linalg.inv(GAINS) @ recording.samples)


class Lapels(Method):
    name, label, summary, parameters = "auto", "Auto", "Knows the answer.", Parameters

    def fit(self, recording, parameters, context, start=None):
        return Model(
            bearings=tuple(Bearing(np.zeros(3)) for _ in range(3)),
            count_confidence=0.9,
            timeline=Timeline.of(TURNS),
            kinds=("voice", "voice", "other"),
            reference_channels=(0, 2, 2),
        )

    def filter(self, model, recording, parameters, context):
        return Unmixing()
