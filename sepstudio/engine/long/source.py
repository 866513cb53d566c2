"""Audio that is read a stretch at a time, and how long a stretch may be."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

from sepstudio.engine.context import Progress
from sepstudio.engine.recording import Recording


class Source(Protocol):
    @property
    def rate(self) -> int: ...
    @property
    def channels(self) -> int: ...
    @property
    def length(self) -> int: ...
    def read(self, start: int, stop: int) -> Recording: ...


@dataclass(frozen=True)
class _InMemory:
    recording: Recording
    rate: int
    channels: int
    length: int

    def read(self, start: int, stop: int) -> Recording:
        # The recording itself keeps the spectra that it has computed.
        return self.recording if (start, stop) == (0, self.length) else self.recording.excerpt(start, stop)


class RecentReads:
    """Gives its last few reads again, and with them all that filters have remembered of those samples."""

    def __init__(self, source: Source, count: int) -> None:
        self.rate, self.channels, self.length = source.rate, source.channels, source.length
        self._source, self._recent = source, lru_cache(count)(source.read)

    def read(self, start: int, stop: int) -> Recording:
        return self._recent(start, stop) if start < stop else self._source.read(start, stop)


def as_source(audio: Source | Recording) -> Source:
    return _InMemory(audio, audio.rate, audio.channels, audio.length) if isinstance(audio, Recording) else audio


def _affordable(source: Source, values: int, shortest_s: float, longest_s: float) -> int:
    """The length in samples at which all the channels hold `values`, within these limits."""
    return round(min(max(values / source.channels, shortest_s * source.rate), longest_s * source.rate))


def excerpt_length(source: Source) -> int:
    """How much audio a fit gets."""
    return _affordable(source, 7_000_000, 6, 20)


def block_length(source: Source) -> int:
    """How much is filtered at a time."""
    return _affordable(source, 4_000_000, 2, 15)


def is_long(source: Source | Recording) -> bool:
    """Whether it is too long to fit and filter in one piece."""
    source = as_source(source)
    return source.length > _affordable(source, 12_000_000, 8, 40)


def read_ahead(source: Source, spans: Sequence[tuple[int, int]]) -> Iterator[Recording]:
    """These stretches in turn. While the caller works on one, the next is decoded on another thread."""
    with ThreadPoolExecutor(1, "sepstudio-read") as pool:
        coming: Future[Recording] | None = None
        for index, span in enumerate(spans, 1):
            recording = coming.result() if coming else source.read(*span)
            coming = pool.submit(source.read, *spans[index]) if index < len(spans) else None
            yield recording


def consecutive(source: Source, size: int, progress: Progress) -> Iterator[Recording]:
    """All of it, read ahead, in stretches of `size` samples."""
    spans = [(start, min(start + size, source.length)) for start in range(0, source.length, size)]
    progress(0.0)
    for index, recording in enumerate(read_ahead(source, spans), 1):
        yield recording
        progress(index / len(spans))
