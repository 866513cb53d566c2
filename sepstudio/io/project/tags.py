"""The classes that a project can store, by the tags that stand for them in the file.

A tag never changes. A class that moves or is renamed changes only its side of the line.
"""

from importlib import import_module

_ENGINE = "sepstudio.engine."

TAGS = {
    "bearing": "bearing.Bearing",
    "merged-bearing": "pointing.merging.Merged",
    "track": "bearing.Track",
    "timeline": "timeline.turns.Timeline",
    "mending": "mending.mending.Mending",
    "start": "method.Start",
    "model": "method.Model",
    "merged-model": "pointing.merging.MergedModel",
    "spatial-model": "spatial.model.SpatialModel",
    "conversation-model": "conversation.model.ConversationModel",
    "line-model": "lines.fit.LineModel",
    "line-mixture-model": "methods.ransac_em.EmModel",
    "line-mixture": "lines.wrapped_em.Mixture",
    "duet-model": "methods.duet.DuetModel",
    "duet-histogram": "two_channel.duet_histogram.Histogram",
    "messl-model": "methods.messl.MesslModel",
    "messl-interaural": "two_channel.interaural.Interaural",
    "messl-source-model": "two_channel.source_model.SourceModel",
    "speech-prior": "two_channel.speech_prior.SpeechPrior",
    "track-model": "methods.tracking.TrackModel",
}
"""Paths within `sepstudio.engine`, so that a project imports only the methods that it uses."""


def tag_of(kind: type) -> str:
    path = f"{kind.__module__}.{kind.__name__}"
    if tag := next((tag for tag, known in TAGS.items() if _ENGINE + known == path), None):
        return tag
    raise TypeError(f"{path} cannot be stored: it has no line in {__name__}")


def tagged_class(tag: str) -> type:
    if tag not in TAGS:
        raise ValueError(f"unknown type {tag}")
    module, _, name = TAGS[tag].rpartition(".")
    return getattr(import_module(_ENGINE + module), name)
