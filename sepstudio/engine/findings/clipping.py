"""Samples that pile up at a ceiling, at whatever level the file has it now."""

import numpy as np

from sepstudio.engine.corrections import DropChannels
from sepstudio.engine.findings.finding import Chart, Finding, Fix, Series, named, rounded, subject, them
from sepstudio.engine.mending.specimen import Specimen

_FEWEST = 12
_PILE = 1.5
"""The top 1% of the range must hold this many times the samples of the 4% below it. A sine's holds 0.8 times."""
_HARMFUL_SHARE = 0.001


def check(specimen: Specimen) -> Finding | None:
    samples = specimen.recording.samples
    counts = np.array([_clipped_samples(samples[row]) for row in specimen.rows])
    if not (clipped := counts > 0).any():
        return None
    numbers, worst = specimen.numbers_of(clipped), int(counts.argmax())
    share = counts[worst] / samples.shape[1]
    spare = specimen.count - len(numbers) >= 3 and not specimen.recording.ambisonic
    effect = "distorts the loud moments and their directions" if share > _HARMFUL_SHARE else "may crackle at the peaks"
    signal = samples[specimen.rows[worst]]
    heights, edges = np.histogram(signal, 101)
    centres, ends = (edges[1:] + edges[:-1]) / 2, np.isin(np.arange(101), (0, 100))
    heights = np.log10(1 + heights)
    chart = Chart(
        f"Channel {specimen.numbers[worst]}'s samples", "Loud samples are rare. Clipped ones pile up at the ends.",
        "Sample value", "Count (log₁₀)",
        (Series(centres, heights, "bars"), Series(centres[ends], heights[ends], "bars", True)),
    )  # fmt: skip
    return Finding(
        "clipping",
        "fault" if share > _HARMFUL_SHARE else "warning",
        f"{subject(numbers)} clipped",
        f"{subject(numbers)} clipped in {'up to ' * (len(numbers) > 1)}{100 * share:.2g}% of the samples, which "
        f"{effect}: {f'drop {them(numbers)}, or ' * spare}record with less gain.",
        numbers,
        {"shares": rounded(counts[clipped] / samples.shape[1], 6)},
        (chart,),
        fix=Fix(f"Drop {named(numbers)}", DropChannels(specimen.rows_of(clipped))) if spare else None,
    )


def _clipped_samples(signal: np.ndarray) -> int:
    total, centre = 0, signal.mean()
    for side in (signal - centre, centre - signal):
        peak = side.max()
        high = side[side > 0.95 * peak]
        top = int((high > 0.99 * peak).sum())
        # With nothing just below the top, the signal merely has few levels.
        if top >= _FEWEST and top > _PILE * (len(high) - top) and (side > 0.8 * peak).sum() > top:
            total += top
    return total
