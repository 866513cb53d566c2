"""SDR, SIR and SAR of the present result and of each snapshot, where the true sources are known."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal

from sepstudio.engine.context import Context
from sepstudio.engine.ideal import ideal_signals
from sepstudio.engine.long.source import as_source
from sepstudio.engine.methods.registry import get_method
from sepstudio.engine.metrics import Scores, scorer_for
from sepstudio.engine.recording import Recording
from sepstudio.engine.separation import apply_model
from sepstudio.engine.truth import comparable_signals, heard_at
from sepstudio.io.project.contents import State
from sepstudio.io.references import read_references
from sepstudio.model.document import Document
from sepstudio.model.jobs import Job, Jobs
from sepstudio.model.separating import Fits
from sepstudio.model.snapshots import Snapshots

MIXTURE, IDEAL = "mixture", "ideal"


class Comparison(QObject):
    changed = Signal()

    def __init__(self, document: Document, snapshots: Snapshots, jobs: Jobs) -> None:
        super().__init__()
        self._document, self._snapshots, self._jobs = document, snapshots, jobs
        self.scores: dict[object, Scores] = {}
        """By `Settings`, MIXTURE or IDEAL."""
        self._wanted = False
        document.references_changed.connect(self._forget)
        for signal in (document.separation_changed, snapshots.changed):
            signal.connect(self._score)

    def set_wanted(self, wanted: bool) -> None:
        """Scoring is slow enough to do only while someone looks."""
        self._wanted = wanted
        self._score()

    def open_references(self, paths: Sequence[Path]) -> None:
        document, recording = self._document, self._document.recording
        if document.paged:
            document.failed.emit("Scores need a short clip. Cut up to 30 s of the recording and of its references.")
        elif recording is not None:
            read = partial(read_references, paths, recording.rate, recording.length)
            self._jobs.start("references", lambda job: read(), document.set_references, "Opening")

    def _forget(self) -> None:
        for lane in ("scores", "references"):
            self._jobs.cancel(lane)
        self.scores = {}
        self.changed.emit()
        self._score()

    def _score(self) -> None:
        document = self._document
        raw, recording, references, separation = (
            document.raw,
            document.recording,
            document.references,
            document.separation,
        )
        if not self._wanted or raw is None or recording is None or references is None:
            return
        signals: dict[object, Callable[[Context], np.ndarray]] = {}
        if separation is not None and len(separation.signals) and document.up_to_date:
            signals[document.settings] = partial(comparable_signals, separation, references)
        signals[MIXTURE] = lambda _: recording.samples[sorted(set(heard_at(recording, references)))]
        signals[IDEAL] = lambda _: ideal_signals(recording, references)
        for state in self._snapshots.states:
            signals.setdefault(state.settings, partial(_signals_of, raw, state, document.fits, references))
        self.scores = {key: scores for key, scores in self.scores.items() if key in signals}
        missing = {key: make for key, make in signals.items() if key not in self.scores}

        def work(job: Job) -> None:
            scorer = scorer_for(recording, references)
            for key, make in missing.items():
                job.progress(0)
                job.send((key, scorer.score(make(job.context))))

        if missing:
            self._jobs.start("scores", work, self._arrived)

    def _arrived(self, result: tuple[object, Scores] | None) -> None:
        if result is not None:
            self.scores[result[0]] = result[1]
            self.changed.emit()


def _signals_of(raw: Recording, state: State, fits: Fits, references: np.ndarray, context: Context) -> np.ndarray:
    settings, recording = state.settings, state.settings.prepared(raw)
    model = state.model or fits.model(as_source(recording), settings, context)
    result = apply_model(recording, get_method(settings.method), settings.parameters(), model, context)
    return comparable_signals(result, references, context)
