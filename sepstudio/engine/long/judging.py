"""The verdict on a long recording that is not filtered whole, from a few of its blocks."""

from typing import Any

import numpy as np

from sepstudio.engine.context import Context
from sepstudio.engine.long.blocks import CROSSFADE_S, block_edges
from sepstudio.engine.long.source import Source
from sepstudio.engine.method import Method, Model
from sepstudio.engine.parameters import Parameters
from sepstudio.engine.quality import Meter, Verdict
from sepstudio.engine.references import source_channels
from sepstudio.engine.separation import separated_blocks

_SPREAD = 4
_STEP_S = 0.5


def judge(audio: Source, method: Method[Any, Any], parameters: Parameters, model: Model, context: Context) -> Verdict:
    edges, meter = block_edges(audio), Meter(source_channels(model, parameters, audio.read(0, 0)))
    for index in telling_blocks(np.divide(edges, audio.rate), model):
        start = edges[index] + round(CROSSFADE_S * audio.rate)  # the fade would need the block before
        for block in separated_blocks(audio, method, parameters, model, context, start, edges[index + 1]):
            meter.add(block.signals, block.residual, block.heard)
    return meter.verdict(method.name, model)


def telling_blocks(edges_s: np.ndarray, model: Model) -> list[int]:
    """Some that are evenly spread, and each source's busiest: a few words over another voice would misjudge it."""
    chosen = set(np.linspace(0, len(edges_s) - 2, _SPREAD).round().astype(int).tolist())
    if model.timeline is not None:
        times_s = np.arange(0, edges_s[-1], _STEP_S)
        active = model.timeline.activity(len(model.bearings), times_s)
        chosen |= {int(np.histogram(times_s[row], edges_s)[0].argmax()) for row in active}
    return sorted(chosen)
