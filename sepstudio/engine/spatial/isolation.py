"""The Isolation slider, on top of a Wiener filter."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sepstudio.engine.recording import Recording
from sepstudio.engine.spatial.model import RoomModel

_GENTLEST_LEAK = np.float32(0.25)


class Wiener(Hashable, Protocol):
    @property
    def model(self) -> RoomModel: ...

    def images(self, recording: Recording, channel: int, strict: bool) -> np.ndarray:
        """(sources, samples) at `channel`. `strict` also turns down each point of a source by how much more of it the
        strongest class has."""


@dataclass(frozen=True, eq=False)
class WienerFilter:
    wiener: Wiener
    isolation: float
    """0.5 is the Wiener filter. Less lets some of the mixture through, which hides artefacts; more gates the rest."""

    def apply(self, recording: Recording, channel: int = 0) -> np.ndarray:
        model = self.wiener.model
        if channel == 0 and model.first_is_silent:
            channel = model.channels[0]
        plain = self._images(recording, channel, strict=False)
        amount = np.float32(abs(2 * self.isolation - 1))
        if self.isolation > 0.5:
            return plain + amount * (self._images(recording, channel, strict=True) - plain)
        return plain + amount * _GENTLEST_LEAK * (plain.mean(0) - plain) if amount else plain

    def _images(self, recording: Recording, channel: int, strict: bool) -> np.ndarray:
        def compute() -> np.ndarray:
            images = self.wiener.images(recording, channel, strict)
            images.flags.writeable = False
            return images

        return recording.remember((self.wiener, channel, strict), compute)
