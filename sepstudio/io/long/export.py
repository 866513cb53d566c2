"""Separating a recording straight to disk."""

from collections.abc import Sequence
from pathlib import Path

from sepstudio.engine.context import Context
from sepstudio.engine.long.chosen import fit_settings
from sepstudio.engine.long.source import Source, as_source, is_long
from sepstudio.engine.method import Model
from sepstudio.engine.methods.registry import get_method
from sepstudio.engine.separation import fit_share
from sepstudio.engine.settings import Settings
from sepstudio.io.exports.destination import check_folder
from sepstudio.io.exports.folder import Export
from sepstudio.io.exports.report import Report


def separate_to_folder(
    audio: Source,
    settings: Settings,
    folder: Path,
    context: Context,
    force: bool,
    inputs: Sequence[Path],
    model: Model | None = None,
    names: Sequence[str] = (),
) -> Report:
    """Fit unless `model` is given, then filter and write. `audio` has the array and the corrections applied.

    A folder that cannot take the outputs is refused before the slow work.
    """
    check_folder(folder, force, inputs, settings.sources or 1, audio.length)
    if not is_long(audio):
        audio = as_source(audio.read(0, audio.length))  # once, for all the steps
    if model is None:
        share = fit_share(audio)
        model, context = fit_settings(audio, settings, context.part(0, share)), context.part(share, 1)
    export = Export(audio, get_method(settings.method), settings.parameters(), model, names)
    return export.write(folder, context, force, inputs)
