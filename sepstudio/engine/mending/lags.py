"""Whether two channels hold the same sound, and how far apart in time."""

from dataclasses import dataclass

import numpy as np

from sepstudio.engine.aligning.clock import Run
from sepstudio.engine.aligning.listening import Listener
from sepstudio.engine.aligning.probes import probe
from sepstudio.engine.aligning.runs import find_clock
from sepstudio.engine.context import no_progress
from sepstudio.engine.mending.specimen import Specimen

_ALIKE = 0.5
"""Channels with this likeness are in step. Unrelated ones have about 0.33."""
_PROBES = 12


@dataclass(frozen=True, eq=False)
class _Row:
    samples: np.ndarray
    rate: int
    length: int
    channels: int = 1

    def read(self, start: int, stop: int) -> np.ndarray:
        return self.samples[None, start:stop]


def in_step(specimen: Specimen, first: int, second: int) -> bool:
    """Whether these rows share sound, no further apart than a room explains."""
    if specimen.likeness[first, second] > _ALIKE:
        return True
    reference, other = _listener(specimen, first), _listener(specimen, second)
    probes = probe(reference, other, Run(0, other.duration), _PROBES)
    return bool(probes.on_line.sum() >= min(2, max(1, len(probes.times_s) // 2)))


def lag_s(specimen: Specimen, first: int, second: int) -> float:
    """How much later the second row has the first's sound. NaN if they share none."""
    clock = find_clock(_listener(specimen, first), _listener(specimen, second))
    return -max(clock, key=lambda run: run.last_s - run.first_s).offset_s if clock else np.nan


def _listener(specimen: Specimen, row: int) -> Listener:
    recording = specimen.recording
    samples = recording.samples[specimen.rows[row]]
    return Listener(_Row(samples / max(np.abs(samples).max(), 1e-30), recording.rate, recording.length), no_progress)
