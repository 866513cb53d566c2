"""Loud points that fit no source: echo, noise, two sources at once, or a source that was missed."""

from collections.abc import Sequence

import numpy as np

from sepstudio.engine.ambisonics import to_wxyz
from sepstudio.engine.bearing import Bearing
from sepstudio.engine.channels import survey_channels
from sepstudio.engine.findings.finding import Chart, Finding, Series, hertz, rounded
from sepstudio.engine.geometry import unit_vectors
from sepstudio.engine.lines.delays import delays_of
from sepstudio.engine.mending.specimen import Specimen
from sepstudio.engine.phase import phase_difference
from sepstudio.engine.points import Points, find_points
from sepstudio.engine.recording import Recording
from sepstudio.engine.tracking.paths import azimuths_at

_THRESHOLD_DEG = 22.5
"""That of Traa and Smaragdis. A method's own would judge the user's slider, and not the recording."""
_LEAST_SHARE = 0.2
_USUAL_SHARE = 0.65
"""What Traa and Smaragdis met in a stairwell, where their lines still held."""
_MICROPHONES = 8
_FEWEST_POINTS = 20


def check(specimen: Specimen, bearings: Sequence[Bearing], harmless: bool) -> Finding | None:
    """They are `harmless` to a model that learns each source's echo from its turns."""
    recording, threshold = specimen.recording, _THRESHOLD_DEG
    points = recording.remember("loud points", lambda: find_points(recording, specimen.pair(0, 1)))
    if len(points.bins) < _FEWEST_POINTS:
        return None
    times = specimen.whole_times(points.times_s - points.times_s[0])[1]
    errors = residuals(recording, points, bearings, points.bins, points.frames, times)
    outlying = errors > threshold
    if (share := float(outlying.mean())) < _LEAST_SHARE:
        return None
    hertzes, by_frequency = _shares(points.frequencies_hz[points.bins], outlying, 32)
    seconds, by_time = _shares(times[points.frames], outlying, 40)
    counts, edges = np.histogram(errors, 72, (0, 180))
    angles, heights = (edges[1:] + edges[:-1]) / 2, 100 * counts / len(errors)
    beyond, used = angles > threshold, np.arange(72) <= np.flatnonzero(counts)[-1]
    charts = (
        Chart("Residuals", "How far each loud point lies from its nearest source. Outliers are past the dashed line.",
              "Residual (°)", "Share (%)",
              (Series(angles[~beyond], heights[~beyond], "bars"),
               Series(angles[beyond & used], heights[beyond & used], "bars", True)), threshold),
        Chart("By frequency", "A rise with frequency is the room's echo. A narrow peak is a hum or a whistle.",
              "Frequency (kHz)", "Outliers (%)", (Series(hertzes / 1000, by_frequency, "bars", True),),
              y_range=(0, 100)),
        Chart("By time", "A stretch that stands out may hold a source that was missed, or one that moved.",
              "Time (s)", "Outliers (%)", (Series(seconds, by_time, "bars", True),), y_range=(0, 100)),
    )  # fmt: skip
    effect = (
        "but the sources were learnt from their turns, echo included: no need to act"
        if harmless
        else "and leak between the sources: listen to them, then add a source if you hear one, or record closer if it "
        "is echo or noise"
    )
    usual = harmless or share < _USUAL_SHARE
    return Finding(
        "outliers",
        "note",
        f"{share:.0%} outliers" + (", as usual in a room" if usual else ": echo, noise or a missed source"),
        f"{share:.0%} of the loud points lie over {threshold:.3g}° from every source, most often near "
        f"{hertz(hertzes[by_frequency.argmax()])}, {effect}.",
        details={
            "share": rounded(share, 3),
            "threshold_deg": threshold,
            "by_frequency": {"hz": rounded(hertzes, 0), "shares": rounded(by_frequency / 100, 2)},
            "by_time": {"s": rounded(seconds, 2), "shares": rounded(by_time / 100, 2)},
        },
        charts=charts,
    )


def _shares(places: np.ndarray, outlying: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The centres of the bins that have points enough, and the percentage of outliers in each."""
    totals, edges = np.histogram(places, count)
    filled = totals >= min(_FEWEST_POINTS, totals.max())
    return ((edges[1:] + edges[:-1]) / 2)[filled], 100 * np.histogram(places[outlying], edges)[0][filled] / totals[
        filled
    ]


def residuals(
    recording: Recording, points: Points, bearings: Sequence[Bearing], bins: np.ndarray, frames: np.ndarray,
    times_s: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Degrees from each of the grid's (`bins`, `frames`) to its nearest source; `times_s` are the grid's columns'.

    That is the angle whose cosine is the mean over the pairs' phase errors (Traa and Smaragdis 2014, equation 24).
    For B-format it is the angle between the point's intensity and the source.
    """
    array, spectra = recording.array, recording.spectra(points.stft)
    if array is not None and array.ambisonic:
        loud = to_wxyz(spectra[:, bins, frames], array.layout)
        flow = (loud[0].conj() * loud[1:]).real
        flow /= np.linalg.norm(flow, axis=0) + np.float32(1e-30)
    else:
        channels = survey_channels(recording).well_spread(_MICROPHONES)
        channels = channels if len(channels) > 1 else np.arange(2)
        loud = spectra[channels[:, None], bins, frames]
        phases, omegas = phase_difference(loud[0], loud[1:]), 2 * np.pi * points.frequencies_hz[bins]
    nearest = np.full(len(bins), -1, np.float32)
    for bearing in bearings:
        azimuths = (
            azimuths_at(bearing.track, times_s) if bearing.track else np.full(len(times_s), bearing.azimuth_deg or 0)
        )
        elevation = bearing.elevation_deg or 0.0
        if recording.ambisonic:
            closeness = (unit_vectors(azimuths, elevation)[frames].T * flow).sum(0)
        else:
            delays = array.delays(azimuths, elevation) if bearing.track and array else delays_of(bearing, recording)
            lags = np.broadcast_to(delays[..., channels[1:]] - delays[..., channels[:1]], (len(times_s), len(phases)))
            closeness = np.cos(phases - lags.T.astype(np.float32)[:, frames] * omegas).mean(0)
        nearest = np.fmax(nearest, closeness)  # a tracked source that is away is NaN
    return np.degrees(np.arccos(nearest.clip(-1, 1)))


def isolate(recording: Recording, points: Points, bearings: Sequence[Bearing]) -> tuple[np.ndarray, np.ndarray]:
    """The outliers among all of the grid's points, as bool (frequency, time), and their sound at the first channel."""
    outlying: np.ndarray = np.zeros(points.levels.shape, bool)
    for rows in np.array_split(np.arange(len(outlying)), 1 + outlying.size // 200_000):
        bins, frames = np.indices((len(rows), outlying.shape[1]))
        bins += rows[0]
        errors = residuals(recording, points, bearings, bins.ravel(), frames.ravel(), points.times_s)
        outlying[rows] = errors.reshape(bins.shape) > _THRESHOLD_DEG
    spectrum = np.zeros_like(recording.spectra(points.stft)[0])
    spectrum[: len(outlying)] = recording.spectra(points.stft)[0, : len(outlying)] * outlying
    return outlying, points.stft.inverse(spectrum, recording.length)
