"""Turns a long recording's pages to follow the playhead, and has the next one ready."""

from dataclasses import dataclass

from PySide6.QtCore import QObject

from sepstudio.engine.recording import Recording
from sepstudio.engine.separation import Separation, apply_model
from sepstudio.model.document import Document
from sepstudio.model.jobs import Job, Jobs
from sepstudio.model.pages import page_at, read_page
from sepstudio.model.playback import Playback


@dataclass(frozen=True)
class _Page:
    raw: Recording
    recording: Recording
    separation: Separation | None


class Pager(QObject):
    def __init__(self, document: Document, playback: Playback, jobs: Jobs) -> None:
        super().__init__()
        self._document, self._playback, self._jobs = document, playback, jobs
        self._shown = 0
        self._asked: tuple[object, ...] = ()
        self._ready: _Page | None = None
        document.opened.connect(self._reset)
        for signal in (playback.moved, document.separation_changed, document.recording_changed):
            signal.connect(self._follow)

    def _reset(self) -> None:
        self._jobs.cancel("page")
        self._shown, self._asked, self._ready = 0, (), None

    def _follow(self) -> None:
        document, playback = self._document, self._playback
        if document.audio is None or not document.paged:
            return
        audio, settings, fitted = document.audio, document.settings, document.separation
        page = page_at(audio, playback.mixer.position)
        if page == self._shown:
            first, last = playback.span()
            page = page + 1 if page < page_at(audio, last - 1) else page_at(audio, first)
            if page == self._shown or not playback.playing:
                return
        wanted = (page, settings.array, settings.corrections, fitted and (fitted.model, fitted.parameters))

        blocks = document.blocks()

        def prepare(job: Job) -> _Page:
            raw = read_page(audio, page)
            recording = settings.prepared(raw)
            if fitted is None:
                return _Page(raw, recording, None)
            return _Page(
                raw,
                recording,
                apply_model(recording, fitted.method, fitted.parameters, fitted.model, job.context, blocks),
            )

        if wanted != self._asked:
            self._asked, self._ready = wanted, None
            self._jobs.start("page", prepare, self._arrived)
        elif (ready := self._ready) and page == page_at(audio, playback.mixer.position):
            self._shown, self._asked, self._ready = page, (), None
            document.turn_page(ready.raw, ready.recording, ready.separation)

    def _arrived(self, page: _Page) -> None:
        self._ready = page
        self._follow()
