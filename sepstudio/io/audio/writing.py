"""Sound files, written block by block.

libsndfile would write the WAV too, but it hides why a write failed, and stamps float files with the time.
"""

import os
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from sepstudio.engine.errors import SepstudioError

Write = Callable[[np.ndarray], object]
"""Takes the next (samples,) or (channels, samples)."""

_RIFF_LIMIT = 2**32 - 1
_SHORTEST_HOLE = 2**14
"""In samples."""


@contextmanager
def float_wav(path: Path, rate: int, channels: int, length: int) -> Iterator[Write]:
    with path.open("wb") as file:
        file.write(float_wav_header(rate, length, channels))
        yield lambda samples: _write_sparse(file, np.ascontiguousarray(samples.T, "<f4").reshape(-1))
        file.truncate()  # which makes the file longer, if it ends in silence


@contextmanager
def flac(path: Path, rate: int, channels: int) -> Iterator[Write]:
    try:
        with soundfile.SoundFile(path, "w", rate, channels, "PCM_24", format="FLAC") as file:
            yield lambda samples: file.write(samples.T)
    except (soundfile.SoundFileError, AssertionError) as error:  # soundfile asserts that all was written
        raise SepstudioError(
            f"Cannot write the sounds in {path.parent}. Check that its disk has space, or choose another."
        ) from error


def float_wav_header(rate: int, length: int, channels: int = 1) -> bytes:
    """What goes before `length` frames of little-endian float32. Past 4 GiB it is RF64."""
    frame = 4 * channels
    size = frame * length
    form = struct.pack("<4sIHHIIHHH", b"fmt ", 18, 3, channels, rate, frame * rate, frame, 32, 0)
    form += struct.pack("<4sII", b"fact", 4, min(length, _RIFF_LIMIT))
    total = len(form) + 12 + size
    if total < _RIFF_LIMIT:
        return struct.pack("<4sI4s", b"RIFF", total, b"WAVE") + form + struct.pack("<4sI", b"data", size)
    sizes = struct.pack("<4sIQQQI", b"ds64", 28, total + 36, size, length, 0)
    return (
        struct.pack("<4sI4s", b"RF64", _RIFF_LIMIT, b"WAVE") + sizes + form + struct.pack("<4sI", b"data", _RIFF_LIMIT)
    )


def _write_sparse(file: BinaryIO, samples: np.ndarray) -> None:
    """Seek over exact silence, which is most of a talker's track. What is skipped reads as zeros."""
    sounding = np.maximum.reduceat(samples.view(np.uint32), np.arange(0, len(samples), _SHORTEST_HOLE)) > 0
    for first, last in pairwise([0, *np.flatnonzero(np.diff(sounding)) + 1, len(sounding)]):
        run = samples[first * _SHORTEST_HOLE : last * _SHORTEST_HOLE]
        if sounding[first]:
            file.write(run.data)
        else:
            file.seek(run.nbytes, os.SEEK_CUR)
