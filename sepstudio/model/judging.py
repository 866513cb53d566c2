"""The verdict on the present separation. That on a long recording is for all of it, not for the page."""

from PySide6.QtCore import QObject, Signal

from sepstudio.engine.long.judging import judge
from sepstudio.engine.quality import Verdict
from sepstudio.model.document import Document
from sepstudio.model.jobs import Jobs


class Judge(QObject):
    changed = Signal()

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__()
        self._document, self._jobs = document, jobs
        self.verdict: Verdict | None = None
        """None for a draft, and until it is known."""
        self._judged: object = None
        document.separation_changed.connect(self._follow)

    def _follow(self) -> None:
        document = self._document
        result = document.separation if document.separated_with else None
        if (subject := result and (result.model, result.parameters)) == self._judged:
            return
        self._judged = subject
        self._show(result.verdict if result and not document.paged else None)
        if not (result and document.paged):
            self._jobs.cancel("verdict")
        else:
            audio, method, parameters, model = document.whole(), result.method, result.parameters, result.model
            self._jobs.start(
                "verdict", lambda job: judge(audio, method, parameters, model, job.context), self._show, patient=True
            )

    def _show(self, verdict: Verdict | None) -> None:
        self.verdict = verdict
        self.changed.emit()
