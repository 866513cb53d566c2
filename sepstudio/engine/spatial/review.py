"""What the learnt model of a clip says about its first guess: which sources are noise, and where each is heard."""

from dataclasses import replace

import numpy as np

from sepstudio.engine.recording import Recording
from sepstudio.engine.spatial.analysis import unwhitened
from sepstudio.engine.spatial.kinds import cue_table, kinds_of
from sepstudio.engine.spatial.model import SpatialModel
from sepstudio.engine.spatial.own_channels import channel_levels, own_channels
from sepstudio.engine.spatial.starts import Guess

_SPACING_HZ, _TOP_HZ = 16, 4000
_CORRECTED = 0.8
"""The most confidence in a count that the directions and the model disagree on."""


def reviewed(model: SpatialModel, guess: Guess, recording: Recording) -> SpatialModel:
    """With kinds and reference channels. If the count was estimated, noise joins the background."""
    count, spacing_hz = len(model.bearings), recording.rate / model.window_size
    bins = np.arange(min(len(model.gains), int(_TOP_HZ / spacing_hz)))[:: max(1, int(_SPACING_HZ / spacing_hz))]
    covariances = unwhitened(model.covariances[bins, :count], model.whitening[bins])
    kinds, told = np.array(["voice"] * count), model.count_confidence is None
    if guess.signals is not None:
        signals = guess.signals[:count] / (np.abs(guess.signals).max() + np.float32(1e-30))
        table = cue_table(list(signals), recording.rate, signals.var(1), covariances, bins * spacing_hz)
        kinds = np.array(kinds_of(table, told))
    noise = (kinds == "noise") & ("voice" in kinds and not told)
    kept = np.flatnonzero(~noise)
    order = np.r_[kept, np.flatnonzero(noise), count : model.gains.shape[2]]
    bearings = tuple(model.bearings[index] for index in kept)
    # Overlap and the mixture's load leave a floor under every covariance, which would hide a level difference.
    learnt = model.covariances[bins][:, kept]
    floors = np.linalg.eigvalsh(learnt)[..., :1, None] * np.eye(learnt.shape[-1])
    levels = channel_levels(unwhitened(learnt - floors, model.whitening[bins]), bins * spacing_hz)
    own = own_channels(levels, bearings, kinds[kept] == "voice", recording, overlapped=True)
    return replace(
        model,
        bearings=bearings,
        count_confidence=min(model.count_confidence or 0, _CORRECTED) if noise.any() else model.count_confidence,
        kinds=tuple("voice" if kind == "voice" else "other" for kind in kinds[kept]),
        reference_channels=() if own is None else tuple(model.channels[row] for row in own),
        covariances=model.covariances[:, order],
        gains=np.ascontiguousarray(model.gains[..., order]),
    )
