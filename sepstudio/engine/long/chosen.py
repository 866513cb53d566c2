"""Reading and fitting a recording of any length as the user's settings say."""

from dataclasses import dataclass, replace

from sepstudio.engine.context import Context
from sepstudio.engine.long.source import Source, as_source, is_long
from sepstudio.engine.method import Model
from sepstudio.engine.methods.registry import get_method
from sepstudio.engine.recording import Recording
from sepstudio.engine.separation import fit_model
from sepstudio.engine.settings import Settings


@dataclass(frozen=True)
class _Stretch:
    source: Source
    first: int
    length: int
    rate: int
    channels: int
    settings: Settings | None = None

    def read(self, start: int, stop: int) -> Recording:
        recording = self.source.read(self.first + start, self.first + min(stop, self.length))
        return self.settings.prepared(recording) if self.settings else recording


def prepared(raw: Source | Recording, settings: Settings) -> Source:
    """`raw`, with the array and the corrections applied."""
    source = as_source(raw)
    if not is_long(source):
        return as_source(settings.prepared(source.read(0, source.length)))
    return _Stretch(source, 0, source.length, source.rate, settings.prepared(source.read(0, 0)).channels, settings)


def fit_settings(whole: Source, settings: Settings, context: Context) -> Model:
    """Fit a `prepared` recording."""
    method, start, source = get_method(settings.method), settings.first_sources(), whole
    first, last = settings.span(whole.rate, whole.length)
    if settings.span_s is not None:
        source = _Stretch(whole, first, last - first, whole.rate, whole.channels)
    if start is not None and start.signals is not None:
        # Signals of another length are one page's, and do not say which.
        signals = start.signals[:, first:last] if start.signals.shape[1] == whole.length else None
        start = replace(start, signals=signals)
    return fit_model(source, method, settings.parameters(), context, start)
