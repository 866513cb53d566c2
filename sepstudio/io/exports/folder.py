"""An output folder, for the command, Python and the window alike: every file, or none."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from sepstudio.engine.context import Context
from sepstudio.engine.errors import SepstudioError
from sepstudio.engine.long.source import Source, as_source, is_long
from sepstudio.engine.method import Method, Model
from sepstudio.engine.parameters import Parameters
from sepstudio.engine.quality import Meter
from sepstudio.engine.references import source_channels, source_names
from sepstudio.engine.separation import Block, Separation, separated_blocks
from sepstudio.engine.timeline.audible import Activity, spoken_turns
from sepstudio.io.atomic import atomic_files
from sepstudio.io.audio.writing import flac, float_wav
from sepstudio.io.exports.destination import (
    REPORT,
    TURNS,
    TURNS_BESIDE,
    check_free,
    check_space,
    earlier_outputs,
    turns_file,
)
from sepstudio.io.exports.page import report_page
from sepstudio.io.exports.report import Report, make_report, with_verdict
from sepstudio.io.exports.texts import audacity_labels, file_stem, rttm, tracks_csv

FLAC_CHANNELS = 8
_FULL_SCALE = 0.999


@dataclass(frozen=True)
class Choices:
    flac: bool = False
    all_channels: bool = False
    who_spoke_when: bool = False
    page: bool = False


@dataclass(frozen=True, eq=False)
class Export:
    audio: Source
    method: Method[Any, Any]
    parameters: Parameters
    model: Model
    names: Sequence[str] = ()
    """The user's own. Where one is empty, the model or the channel may have one."""
    choices: Choices | None = None
    """The window's, whose files carry the names. None gives the command's files, whose names programs rely on."""
    colours: Sequence[str] = ()
    plots: Mapping[str, bytes] = field(default_factory=dict)
    filtered: Block | None = None
    """All of the sound, if it is at hand."""

    @classmethod
    def of(cls, result: Separation, whole: Source | None = None, **options: Any) -> "Export":
        """Of this result, or of its model applied to all of `whole`."""
        filtered = None if whole else Block(result.signals, result.residual, result.recording.samples)
        audio = whole or as_source(result.recording)
        return cls(audio, result.method, result.parameters, result.model, filtered=filtered, **options)

    def sound_files(self) -> list[str]:
        stems = [file_stem(n, name if self.choices else "") for n, name in enumerate(self._known_names(), 1)]
        return [stem + (".flac" if self._chosen.flac else ".wav") for stem in (*stems, "residual")]

    def files(self, folder: Path, inputs: Sequence[Path] = ()) -> list[str]:
        turns = ["labels.txt", TURNS] * self.choices.who_spoke_when if self.choices else [turns_file(folder, inputs)]
        tracks = ["tracks.csv"] * any(bearing.track for bearing in self.model.bearings)
        return [*self.sound_files(), *turns, *tracks, *["report.html"] * self._chosen.page, REPORT]

    def write(self, folder: Path, context: Context, force: bool = False, inputs: Sequence[Path] = ()) -> Report:
        """Write `files`, and return the report. Even `force` does not touch `inputs`."""
        names, sounds = self.files(folder, inputs), self.sound_files()
        check_free([folder / name for name in names], force, inputs)
        self._check_room(folder, len(sounds))
        subject = self.audio, self.method, self.parameters, self.model, sounds, self._reported_names()
        activity, blocks = Activity(self.audio.rate), []
        meter = Meter(source_channels(self.model, self.parameters, self.audio.read(0, 0)))

        def listen(block: Block) -> None:
            meter.add(block.signals, block.residual, block.heard)
            if self.model.timeline is None and (self.choices is None or self.choices.who_spoke_when):
                activity.add(block.signals)
            if self._chosen.page and not is_long(self.audio):
                blocks.append(np.vstack([block.signals, block.residual]))

        with atomic_files() as files, ThreadPoolExecutor(1, "sepstudio-report") as pool:
            reporting = pool.submit(make_report, *subject)  # the findings are slow, and need no output
            if self.choices is None:  # the window asks about just the files that it writes
                for path in earlier_outputs(folder, inputs):
                    files.remove(path)
            paths = {index: files.stage(folder / name) for index, name in enumerate(sounds)}
            gain = self._write_unclipped(paths, context.part(0, 0.99), listen)
            report = with_verdict(reporting.result(), meter.verdict(self.method.name, self.model))
            report |= {**({"gain": gain} if self.choices else {}), "files": names[:-1]}
            if TURNS_BESIDE in names:
                report["notes"].append(f"The folder has a {TURNS} of its own, so the turns are in {TURNS_BESIDE}.")
            texts = self._texts(report, activity, np.hstack(blocks) if blocks else None)
            for name in names[len(sounds) :]:
                files.stage(folder / name).write_text(texts[name](), encoding="utf-8", errors="replace")
            context.progress(1.0)
        return report

    def write_one(self, source: int, path: Path, context: Context, inputs: Sequence[Path] = ()) -> None:
        """Replace `path` with one source alone; -1 is the residual."""
        check_free([path], True, inputs)
        self._check_room(path.parent, 1)
        with atomic_files() as files:
            self._write_unclipped({source: files.stage(path)}, context)

    @property
    def _chosen(self) -> Choices:
        return self.choices or Choices()

    @property
    def _channels(self) -> int:
        return self.audio.channels if self._chosen.all_channels else 1

    def _known_names(self) -> list[str]:
        found = source_names(self.model, self.audio.read(0, 0))
        return [own or name for own, name in zip_longest(self.names[: len(found)], found, fillvalue="")]

    def _reported_names(self) -> list[str]:
        return [name or f"Source {n}" * bool(self.choices) for n, name in enumerate(self._known_names(), 1)]

    def _check_room(self, folder: Path, sounds: int) -> None:
        if not self._chosen.flac:
            check_space(folder, 4 * self.audio.length * self._channels * sounds)
        elif self._channels > FLAC_CHANNELS:
            raise SepstudioError(f"FLAC holds {FLAC_CHANNELS} channels at most. Choose WAV, or mono.")

    def _blocks(self, context: Context) -> Iterable[Block]:
        images = self._chosen.all_channels
        if self.filtered is not None and not images:
            return [self.filtered]
        return separated_blocks(self.audio, self.method, self.parameters, self.model, context, images=images)

    def _write_unclipped(
        self, paths: dict[int, Path], context: Context, listen: Callable[[Block], None] | None = None
    ) -> float:
        """Returns the gain that kept FLAC from clipping: one for all, so that they still sum to the recording."""
        gain = min(1.0, _FULL_SCALE / max(self._write_sounds(paths, 1.0, context, listen), 1e-9))
        if gain < 1:
            self._write_sounds(paths, gain, context)
        return gain

    def _write_sounds(
        self, paths: dict[int, Path], gain: float, context: Context, listen: Callable[[Block], None] | None = None
    ) -> float:
        """Returns the peak, or 0 for a format that cannot clip."""
        rate, channels, peaks = self.audio.rate, self._channels, [0.0]

        def write(block: Block) -> None:
            sounds = [*block.signals, block.residual] if block.images is None else block.images
            for index, writer in writers.items():
                writer(sounds[index] if gain == 1 else gain * sounds[index])
                if self._chosen.flac:
                    peaks.append(float(np.abs(sounds[index]).max()))
            if listen:
                listen(block)

        with ExitStack() as stack:
            writers = {
                index: stack.enter_context(
                    flac(path, rate, channels)
                    if self._chosen.flac
                    else float_wav(path, rate, channels, self.audio.length)
                )
                for index, path in paths.items()
            }
            _write_behind(write, self._blocks(context))
        return max(peaks)

    def _texts(self, report: Report, activity: Activity, sounds: np.ndarray | None) -> dict[str, Callable[[], str]]:
        opening = self.audio.read(0, 0)
        names = [source.get("name", f"source_{number}") for number, source in enumerate(report["sources"], 1)]
        turns = spoken_turns(self.model, activity, opening.offset / opening.rate, self.audio.length / opening.rate)
        return {
            **dict.fromkeys((TURNS, TURNS_BESIDE), lambda: rttm(turns, names, Path(opening.name).stem)),
            "labels.txt": lambda: audacity_labels(turns, names),
            "tracks.csv": lambda: tracks_csv(self.model.bearings, names if self.choices else None),
            "report.html": lambda: report_page(report, self.colours, sounds, self.plots),
            REPORT: lambda: json.dumps(report, indent=2) + "\n",
        }


def _write_behind(write: Callable[[Block], None], blocks: Iterable[Block]) -> None:
    """Write each block on another thread while the next is filtered."""
    with ThreadPoolExecutor(1, "sepstudio-write") as pool:
        writing = []
        for block in blocks:
            writing.append(pool.submit(write, block))
            if len(writing) > 2:  # a block of the grid comes as two: its cross-fade, and the rest
                writing.pop(0).result()
        for rest in writing:
            rest.result()
