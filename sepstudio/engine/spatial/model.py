"""What `auto` learns about the room."""

from dataclasses import dataclass

import numpy as np

from sepstudio.engine.method import Model


@dataclass(frozen=True, eq=False, kw_only=True)
class RoomModel(Model):
    """Spatial covariances per frequency, from 0 Hz to the top of the modelled band, and nothing per frame."""

    channels: tuple[int, ...]
    """The channels that it listens to, from 0."""
    first_is_silent: bool = False
    """If so, the first of `channels` stands in for it."""
    window_size: int


@dataclass(frozen=True, eq=False, kw_only=True)
class SpatialModel(RoomModel):
    """For sources that sound at once throughout."""

    whitening: np.ndarray
    """(frequency, M, channels): from those channels to the M dimensions in which all the rest is given."""
    covariances: np.ndarray
    """(frequency, classes, M, M) of the points that each class dominates: the sources, then any background."""
    demixing: np.ndarray
    """(frequency, M, M): makes the classes' covariances diagonal."""
    gains: np.ndarray
    """(frequency, M, classes): those diagonals."""
