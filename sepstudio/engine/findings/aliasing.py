"""Pairs so wide that the phase wraps within the band that holds the sound."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from sepstudio.engine.bearing import Bearing
from sepstudio.engine.findings.finding import Chart, Finding, Fix, Series, bars, hertz, rounded
from sepstudio.engine.geometry import SPEED_OF_SOUND, MicArray
from sepstudio.engine.mending.specimen import Specimen
from sepstudio.engine.parameters import Parameters

_LEAST_SHARE = 0.001
_ALL_PAIRS_UP_TO = 8
_MOST_GHOSTS = 12


def minds(parameters: Parameters | None) -> bool:
    """Only plain DUET divides a phase by its frequency. The other methods fit wrapped phases."""
    return parameters is not None and parameters.values().get("correct_aliasing") is False


def check(specimen: Specimen, bearings: Sequence[Bearing], parameters: Parameters | None) -> Finding | None:
    """Without an array, a pair counts as aliased from where its longest measured delay wraps."""
    array, count = specimen.array, specimen.count
    if specimen.recording.ambisonic:
        return None
    delays = np.reshape([b.delays[specimen.rows] for b in bearings if b.delays is not None], (-1, count))
    pairs = [(a, b) for a, b in combinations(range(count), 2) if count <= _ALL_PAIRS_UP_TO or a == 0 or b == a + 1]
    first, second = np.transpose(pairs)
    lags = delays[:, second] - delays[:, first]
    longest = array.distances[first, second] / SPEED_OF_SOUND if array else np.abs(lags).max(0, initial=0)
    limits = 0.5 / np.maximum(longest, 1e-6)
    frequencies, top = specimen.frequencies, float(specimen.frequencies[-1])
    below = np.cumsum(specimen.power.sum(1, float)) + 1e-30
    shares = 1 - np.interp(limits, frequencies, below / below[-1], left=0)
    if shares[worst := int(limits.argmin())] < _LEAST_SHARE:
        return None
    wraps = (top * longest + 0.5).astype(int)
    numbers = [specimen.numbers_of(pair) for pair in pairs]
    names = tuple("{}–{}".format(*pair) for pair in numbers)
    charts = [
        Chart("Pairs", "Above its bar, a pair's phase can wrap. The wider the pair, the lower that is.", "Microphones",
              "Aliasing above (kHz)", bars(limits.clip(0, top) / 1000, limits < top), x_names=names),
        Chart("Energy above", "The share of the sound's energy above each pair's aliasing frequency.", "Microphones",
              "Share (%)", bars(100 * shares, limits < top), x_names=names),
    ]  # fmt: skip
    entries = [
        {"channels": list(pair), "aliasing_hz": rounded(limit, 0), "energy_share": rounded(share, 4), "wraps": turns}
        for pair, limit, share, turns in zip(numbers, limits, shares, wraps.tolist(), strict=True)
    ]
    if (whole := specimen.recording.array) is not None and array is not None and 0 < len(lags) == len(bearings):
        charts.insert(0, _ghost_chart(whole, specimen.pair(*pairs[worst]), bearings, top, names[worst]))
        for entry, pair, limit in zip(entries, pairs, limits, strict=True):
            at = min(2.1 * limit, top)  # where every source has a ghost
            ghosts = [_look_alikes(whole, specimen.pair(*pair), each, np.array([-1, 1]) / at) for each in bearings]
            entry["ghosts"] = {"at_hz": rounded(at, 0), "azimuths_deg": [rounded(g[np.isfinite(g)]) for g in ghosts]}
    harmful = minds(parameters)
    advice = "turn on its aliasing correction, or use Auto" if harmful else "no need to act, as only plain DUET minds"
    times = {1: "once", 2: "twice"}.get(wraps[worst], f"{wraps[worst]} times")
    return Finding(
        "aliasing",
        "warning" if harmful else "note",
        f"Mics {names[worst]} alias above {hertz(limits[worst])}",
        f"The phase of mics {names[worst]} {'can wrap' if array else 'wraps'} {times}, from {hertz(limits[worst])} up, "
        f"where {100 * shares[worst]:.2g}% of the energy is, which gives {'plain DUET' if harmful else 'each source'} "
        f"ghost directions: {advice}.".replace("1e+02", "100"),
        numbers[worst],
        {"pairs": entries},
        tuple(charts),
        specimen.pair(*pairs[worst]),
        Fix("Use Auto", method="auto") if harmful else None,
        float(limits[worst]),
    )


def _look_alikes(array: MicArray, pair: tuple[int, int], source: Bearing, shifts_s: np.ndarray) -> np.ndarray:
    """The level directions, on the source's side of the pair, whose lags differ from its own by these shifts.

    NaN where no direction has such a lag.
    """
    x, y, _ = array.offsets[pair[0]] - array.offsets[pair[1]]
    axis, delays = np.arctan2(y, x), np.asarray(source.delays)
    side = np.copysign(1, np.sin(np.radians(source.azimuth_deg or 0) - axis))
    with np.errstate(invalid="ignore", divide="ignore"):
        cosines = (delays[pair[1]] - delays[pair[0]] + shifts_s) * SPEED_OF_SOUND / np.hypot(x, y)
        cosines = np.where(shifts_s == 0, cosines.clip(-1, 1), cosines)
        return array.canonical(np.degrees(axis + side * np.arccos(cosines)))


def _ghost_chart(array: MicArray, pair: tuple[int, int], sources: Sequence[Bearing], top_hz: float, name: str) -> Chart:
    """A phase repeats with each whole period of delay, so at f the lags τ ± n/f look like τ."""
    frequencies = np.append(np.linspace(100, top_hz, 300), np.nan)
    turns = np.arange(-_MOST_GHOSTS, _MOST_GHOSTS + 1)[:, None]
    series = []
    for index, source in enumerate(sources):
        azimuths = _look_alikes(array, pair, source, turns / frequencies).ravel()
        azimuths[1:][np.abs(np.diff(azimuths)) > 180] = np.nan  # across the seam
        series.append(Series(np.tile(frequencies / 1000, len(turns)), azimuths, source=index))
    caption = f"Level lines are the sources. Curves are ghosts: other directions with the same phase at mics {name}."
    return Chart("Ghost directions", caption, "Frequency (kHz)", "Azimuth (°)", tuple(series))
