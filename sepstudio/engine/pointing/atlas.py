"""How much of the sound comes from each place, and the peaks that a click can snap to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sepstudio.engine.bearing import Bearing
from sepstudio.engine.directions.candidates import azimuth_grid, elevations, places_at, suggested_places
from sepstudio.engine.directions.counting import log_odds
from sepstudio.engine.directions.locate import listed_places, voting_channels
from sepstudio.engine.directions.patches import cut_patches
from sepstudio.engine.directions.peaks import Ballot
from sepstudio.engine.directions.votes import direction_votes
from sepstudio.engine.geometry import SPEED_OF_SOUND, MicArray, unit_vectors
from sepstudio.engine.lines.delays import reach
from sepstudio.engine.pointing.merging import parts_of
from sepstudio.engine.recording import Recording

_SAME_DEG = 10
_SAME_DELAY = 0.12
"""Of the longest delay."""
_SHORTEST_DELAY_S = 1e-4
_FAINTEST = 0.02
"""Of the strongest peak."""
_ECHO = 0.3


@dataclass(frozen=True, eq=False)
class Peak:
    bearing: Bearing
    strength: float
    """1 for the strongest."""


class Atlas:
    def __init__(self, recording: Recording) -> None:
        self.array = array = recording.array
        channels = voting_channels(recording)
        patches = cut_patches(recording, channels).freshest()
        self._angles = np.empty((2, 0)) if array is None else _directions(array)
        if array is None:
            self.places = _blind_places(recording)
        else:
            self.places = places_at(array, *self._angles)
        ballot = Ballot.over(patches, self.places if recording.ambisonic else self.places[:, channels])
        scores = np.tensordot(ballot.weights, ballot.support(ballot.coherence) ** 4, 2)
        self.scores = scores / (scores.max() + 1e-30)
        """(places,) from 0 to 1."""
        longest = np.abs(self.places[self.scores >= 0.3]).max(initial=_SHORTEST_DELAY_S)
        self.longest_s = float(longest if array is None else array.distances.max() / SPEED_OF_SOUND)
        self.peaks = self._find_peaks(ballot, len(channels) == recording.channels and not recording.ambisonic)
        """Strongest first."""

    def source_at(self, bearing: Bearing, sources: Sequence[Bearing]) -> int | None:
        """The source that is too near `bearing` to be another one."""
        here = self._position(bearing)
        placed = ([part for part in parts_of(source) if part.placed] for source in sources)
        gaps = [min((np.abs(self._position(part) - here).max() for part in parts), default=np.inf) for parts in placed]
        return int(np.argmin(gaps)) if gaps and min(gaps) < 1 else None

    def snap(self, misses: Sequence[float]) -> Peak | None:
        """The peak that is meant, given by how many widths of the pointer each is missed."""
        distances = np.array(misses, float)
        merits = np.sqrt([peak.strength for peak in self.peaks]) * np.exp(-0.5 * distances**2) * (distances < 2.5)
        return self.peaks[int(merits.argmax())] if merits.any() else None

    def _position(self, bearing: Bearing) -> np.ndarray:
        """Coordinates in which places less than 1 apart are one source. A line resolves delays, not degrees."""
        if self.array is not None and self.array.front_deg is None and len(self.array.axes) > 1:
            return unit_vectors(bearing.azimuth_deg or 0.0) / np.radians(_SAME_DEG)
        return np.asarray(bearing.delays) / (_SAME_DELAY * self.longest_s)

    def _find_peaks(self, ballot: Ballot, exact: bool) -> list[Peak]:
        """`exact` says that the ballot's places are delays at all the channels."""
        places, cues = listed_places(ballot)
        # An echo shows in the plots and can be clicked, but a likely source beside it comes first.
        likelihoods = 0.5 + 0.5 * np.tanh(log_odds(cues) / 2)
        strengths = ballot.won(places).sum((0, 1)) * (_ECHO + likelihoods)
        strengths /= strengths.max() + 1e-30
        peaks: list[Peak] = []
        for index in np.argsort(-strengths)[: np.count_nonzero(strengths > _FAINTEST)]:
            if exact:
                bearing = Bearing.from_delays(places[index], self.array)
            else:
                bearing = self._bearing(int(np.square(ballot.candidates - places[index]).sum(1).argmin()))
            if self.source_at(bearing, [peak.bearing for peak in peaks]) is None:
                peaks.append(Peak(bearing, float(strengths[index])))
        return peaks

    def _bearing(self, index: int) -> Bearing:
        if self.array is None:
            return Bearing(self.places[index])
        azimuth, elevation = self._angles[:, index].tolist()
        return Bearing.from_direction(self.array, azimuth, elevation if len(elevations(self.array)) > 1 else None)


def _directions(array: MicArray) -> np.ndarray:
    """(2, places): azimuths and elevations."""
    azimuths = azimuth_grid(array)
    if (step := azimuths[1] - azimuths[0]) > 2.5:
        azimuths = np.append(azimuths, azimuths + step / 2)
    return np.reshape(np.meshgrid(azimuths, elevations(array)), (2, -1))


def _blind_places(recording: Recording) -> np.ndarray:
    if recording.channels == 2:
        return np.outer(np.linspace(*direction_votes(recording).limits, 301) / 1000, [0, 1])
    return suggested_places(cut_patches(recording, np.arange(recording.channels)), reach(None))
