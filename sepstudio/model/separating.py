"""The worker's side of a separation: the draft, the fit unless it is known, then the filter."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from sepstudio.engine.context import Context
from sepstudio.engine.errors import SepstudioError
from sepstudio.engine.long.chosen import fit_settings
from sepstudio.engine.long.source import Source
from sepstudio.engine.method import Model
from sepstudio.engine.methods.registry import get_method
from sepstudio.engine.recording import Recording
from sepstudio.engine.separation import Separation, apply_model, fit_model
from sepstudio.engine.settings import Settings
from sepstudio.model.jobs import Job

_MODELS_KEPT, _SURVEYS_KEPT = 12, 4


@dataclass
class Fits:
    """Slow results for the open recording, kept so that a slider or an undo need not repeat them."""

    _models: dict[tuple[object, ...], Model] = field(default_factory=dict)
    _surveys: dict[tuple[object, ...], Any] = field(default_factory=dict)

    def known(self, settings: Settings) -> Model | None:
        return self._models.get(settings.fit_key())

    def keep(self, settings: Settings, model: Model) -> None:
        self._models.pop(settings.fit_key(), None)
        self._models[settings.fit_key()] = model
        for stale in list(self._models)[:-_MODELS_KEPT]:
            self._models.pop(stale, None)

    def model(self, whole: Source, settings: Settings, context: Context) -> Model:
        def remember(name: Hashable, compute: Callable[[], Any]) -> Any:
            key = name, settings.array, settings.corrections, settings.span_s
            if (value := self._surveys.pop(key, None)) is None:
                value = compute()
            self._surveys[key] = value
            for stale in list(self._surveys)[:-_SURVEYS_KEPT]:
                self._surveys.pop(stale, None)
            return value

        if (model := self.known(settings)) is None:
            self.keep(settings, model := fit_settings(whole, settings, replace(context, remember=remember)))
        return model


@dataclass(frozen=True)
class Request:
    recording: Callable[[], Recording]
    """Asked at each stage, since a long recording's page may turn during the fit."""
    whole: Source
    settings: Settings
    fits: Fits
    blocks: Source | None
    """`Document.blocks`."""

    def run(self, job: Job) -> tuple[Separation, bool]:
        """The separation, and True because it is final. A draft is sent ahead, with False."""
        method, parameters = get_method(self.settings.method), self.settings.parameters()
        if self.fits.known(self.settings) is None:
            with suppress(SepstudioError):  # the real method may take what its draft cannot
                self._send_draft(job)
        model = self.fits.model(self.whole, self.settings, job.context.part(0.1, 0.9))
        return apply_model(self.recording(), method, parameters, model, job.context.part(0.9, 1), self.blocks), True

    def _send_draft(self, job: Job) -> None:
        settings, stretch, start = self.settings, self.recording(), self.settings.start or self.settings.turns
        if start is not None and start.signals is not None:
            if start.signals.shape[1] == self.whole.length:
                return  # the result that is being refined is already playing
            start = replace(start, signals=None)
        first, last = (sample - stretch.offset for sample in settings.span(stretch.rate, self.whole.length))
        if settings.span_s is not None and first >= 0 and last <= stretch.length:
            stretch = stretch.excerpt(first, last)
        if draft := get_method(settings.method).draft(stretch, settings.parameters()):
            method, parameters = draft[0], replace(draft[1], reference=settings.reference)
            model = fit_model(stretch, method, parameters, job.context.part(0, 0.05), start)
            job.send((apply_model(self.recording(), method, parameters, model, job.context.part(0.05, 0.1)), False))
