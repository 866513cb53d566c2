"""From paths to one recording."""

import os
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

import numpy as np

from sepstudio.engine.errors import SepstudioError
from sepstudio.engine.recording import MAX_CHANNELS, Recording
from sepstudio.io.audio.decoders import open_stream
from sepstudio.io.audio.file import AudioFile, Stream
from sepstudio.io.audio.layouts import layout_of
from sepstudio.io.audio.pcm import RawFormat
from sepstudio.io.audio.takes import SLACK_S, folder_take, in_channel_order

LONGEST_HOURS = 24
_MOST_STORED_CHANNELS = 1024
_READ_AT_ONCE = 2**19  # samples: few enough to be decoded and transposed within the cache

PathLike = str | os.PathLike[str]


def open_audio(
    paths: PathLike | Sequence[PathLike], channels: Sequence[int] | None = None, raw: RawFormat | None = None
) -> AudioFile:
    """Open a file, a take's folder, or several files as one recording, without reading the samples.

    `channels` count from 1, across the files.
    """
    files = _files_of(paths)
    streams = [open_stream(path, raw) for path in files]
    name = files[0].name if len(files) == 1 else f"{files[0].name} + {len(files) - 1} more"
    notes = tuple(note for stream in streams for note in stream.notes) + _joining_notes(files, streams)
    rate, length = streams[0].rate, min(stream.length for stream in streams)
    total = sum(stream.channels for stream in streams)
    chosen = _chosen_channels(name, channels, total)
    tracks = [track for stream in streams for track in stream.tracks or [""] * stream.channels]
    stems = [path.stem for path, stream in zip(files, streams, strict=True) for _ in range(stream.channels)]
    labels = tuple(stem if stems.count(stem) == 1 else track for stem, track in zip(stems, tracks, strict=True))

    def read(start: int, stop: int) -> Recording:
        samples = np.empty((len(chosen), stop - start), np.float32)
        step = _READ_AT_ONCE // total  # in pieces, so that the channels left out cost no memory
        for first in range(start, stop, step):
            last = min(first + step, stop)
            parts = [stream.read(first, last) for stream in streams]
            if any(part.shape[1] != last - first for part in parts):
                raise SepstudioError(f"{name} has become shorter since it was opened. Open it again.")
            rows = [row for part in parts for row in part]
            for target, channel in zip(samples, chosen, strict=True):
                target[first - start : last - start] = rows[channel]
        return Recording(samples, rate, None, name, notes, start, tuple(channel + 1 for channel in chosen), labels)

    read(0, 0)  # the engine checks the rate
    if length > LONGEST_HOURS * 3600 * rate:
        raise SepstudioError(
            f"{name} lasts {length / rate / 3600:.1f} hours, and the limit is {LONGEST_HOURS}. Cut it into parts."
        )
    array = layout_of([tracks[channel] for channel in chosen])
    return AudioFile(name, files, rate, len(chosen), length, notes, array, read, (chosen, total))


def _files_of(paths: PathLike | Sequence[PathLike]) -> tuple[Path, ...]:
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not isinstance(given, Sequence) or not given or not all(isinstance(path, str | os.PathLike) for path in given):
        raise SepstudioError("Give the path of a recording, or a list of the files that are its channels.")
    files = list(map(Path, given))
    if len(files) == 1 and os.path.isdir(files[0]):  # noqa: PTH112  # Path.is_dir raises for some bad paths
        return folder_take(files[0])
    if len(set(files)) < len(files):
        raise SepstudioError(f"{max(files, key=files.count).name} is given twice. Give each channel's file once.")
    # A wildcard or a file dialog lists 10 before 2. Any other order is the user's own.
    alphabetical = files == sorted(files) and len({path.parent for path in files}) == 1
    return tuple(in_channel_order(files) if alphabetical else files)


def _joining_notes(files: Sequence[Path], streams: Sequence[Stream]) -> tuple[str, ...]:
    """Raises unless the files can be one take."""
    first = streams[0]
    for path, stream in zip(files, streams, strict=True):
        if stream.rate != first.rate or abs(stream.length - first.length) > SLACK_S * first.rate:
            raise SepstudioError(
                f"{files[0].name} has {first.length / first.rate:.1f} s at {first.rate} Hz, but {path.name} has "
                f"{stream.length / stream.rate:.1f} s at {stream.rate} Hz. Join only the files of one take."
            )
    joined = f"The channels are, in order: {', '.join(path.name for path in files)}."
    spread = int(np.ptp([stream.length for stream in streams]))
    cut = f"The files differ in length by {spread} samples, and were cut to the shortest."
    return (joined,) * (len(files) > 1) + (cut,) * (spread > 0)


def _chosen_channels(name: str, channels: Sequence[int] | None, total: int) -> tuple[int, ...]:
    if total > _MOST_STORED_CHANNELS:
        raise SepstudioError(f"{name} has {total} channels; at most {_MOST_STORED_CHANNELS} can be read. Export fewer.")
    numbers = list(range(1, total + 1) if channels is None else channels)
    for number in numbers or [0]:
        if not isinstance(number, Integral) or not 1 <= number <= total:
            raise SepstudioError(f"{name} has no channel {number}. Choose from 1 to {total}.")
        if numbers.count(number) > 1:
            raise SepstudioError(f"Channel {number} is chosen twice. Choose each channel once.")
    if len(numbers) > MAX_CHANNELS:
        raise SepstudioError(
            f"{name} has {total} channels. Choose at most {MAX_CHANNELS} of them, as in --channels 1-16."
        )
    return tuple(int(number) - 1 for number in numbers)
