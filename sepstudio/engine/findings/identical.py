"""A channel that repeats another: mono saved as stereo, or a device that sends one signal twice."""

import numpy as np

from sepstudio.engine.corrections import DropChannels
from sepstudio.engine.findings.finding import Chart, Finding, Fix, bars, listed, named, them
from sepstudio.engine.findings.geometry import likeliest_place
from sepstudio.engine.mending.specimen import Specimen

_SAME_DB = -40
"""What is left of a copy after its original is taken out. It allows for dither and a lossy codec."""


def check(specimen: Specimen) -> Finding | None:
    left_db, gains = _unexplained(specimen)
    same = np.triu(left_db < _SAME_DB, 1)
    if specimen.recording.ambisonic:
        same &= (np.abs(gains - 1) < 0.01) & (not specimen.one_signal or (left_db < _SAME_DB).all())
    copies = np.flatnonzero(same.any(0))
    if not len(copies):
        return None
    originals = same[:, copies].argmax(0)
    groups = [specimen.numbers_of([one, *copies[originals == one]]) for one in np.unique(originals)]
    pair = specimen.pair(originals[0], copies[0])
    if not specimen.recording.ambisonic:
        copies = _strays(specimen, originals, copies)
    numbers, spare = tuple(sorted(number for group in groups for number in group)), specimen.numbers_of(copies)
    state = f"Channels {listed(groups[0])} are the same"
    also = "".join(f", as are {listed(group)}" for group in groups[1:])
    droppable = specimen.count - len(copies) >= 2 and not specimen.recording.ambisonic
    if droppable:
        outcome = f"so {named(spare)} can only pull the directions askew: drop {them(spare)}."
    elif specimen.recording.ambisonic:
        outcome = "so directions are wrong: check how the channels were routed, and export them again."
    else:
        outcome = "so this is mono and nothing tells the sources apart: record each microphone's own signal."
    nearest = np.maximum((left_db + 200 * np.eye(specimen.count)).min(0), -70)
    chart = Chart(
        "Likeness", "How much of each channel cancels against its closest match. A copy cancels entirely.",
        "Channel", "Cancels by (dB)", bars(-nearest, np.isin(specimen.numbers, numbers)), x_names=specimen.names,
    )  # fmt: skip
    return Finding(
        "identical-channels",
        "fault",
        state,
        f"{state}{also}, {outcome}",
        numbers,
        {"groups": [list(group) for group in groups], "copies": list(spare)},
        (chart,),
        pair,
        Fix(f"Drop {named(spare)}", DropChannels(specimen.rows_of(copies))) if droppable else None,
    )


def _strays(specimen: Specimen, originals: np.ndarray, copies: np.ndarray) -> np.ndarray:
    """The rows to drop. The earlier of two may be the copy: the delays show at which place the signal belongs."""
    distinct, strays = specimen.without(specimen.numbers_of(copies)), []
    for original in np.unique(originals):
        group = np.append(original, copies[originals == original])
        row = int(np.searchsorted(distinct.rows, specimen.rows[original]))
        strays.append(np.delete(group, likeliest_place(distinct, row, specimen.rows[group])))
    return np.sort(np.concatenate(strays))


def _unexplained(specimen: Specimen) -> tuple[np.ndarray, np.ndarray]:
    """(rows, rows): the dB of one channel that no gain on another explains, and the ratio of their sizes."""
    # Tilted upwards, because close microphones do hear the same rumble.
    points = (specimen.spectra[:, :, ::3] * specimen.frequencies[:, None]).reshape(specimen.count, -1)
    parts = points.view(np.float32).astype(float)
    products = parts @ parts.T
    sizes = np.sqrt(products.diagonal()) + 1e-30
    return 10 * np.log10(np.maximum(1 - (products / np.outer(sizes, sizes)) ** 2, 1e-12)), sizes[:, None] / sizes
