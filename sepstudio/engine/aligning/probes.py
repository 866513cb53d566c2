"""Whether two recorders hold the same sound along a line, and at what delay.

GCC-PHAT (Knapp and Carter 1976) on short probes. Onsets can match by chance, but waveforms do not.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from sepstudio.engine.aligning.clock import MOST_PPM, Run
from sepstudio.engine.aligning.listening import RATE, Listener

PROBE_S = 2.0
ACOUSTIC_S = 0.025
"""How far a talker's place may move the delay from the line: 8 m of sound."""
BAND_HZ = (100, 3600)
_REACH_S, _AROUND_S = 0.4, 0.1
_EMPTY = 1e-3
_CLEAR = 6.5
"""A peak's height in standard deviations. Unrelated sounds reach about 4.5."""
_FEWEST, _ENOUGH = 3, 8


@dataclass(frozen=True, eq=False)
class Probes:
    times_s: np.ndarray
    """The middle of each, in the take."""
    delays_s: np.ndarray
    """How much later than the line says the other recorder has the sound. NaN where nothing matched."""

    @property
    def on_line(self) -> np.ndarray:
        return np.abs(self.delays_s) < ACOUSTIC_S

    def convincing(self, shorter_s: float) -> bool:
        """A short match in a long overlap is one jingle or one quotation, not one event."""
        matched = self.on_line.sum()
        fewest = min(max(shorter_s / PROBE_S // 2, 1), _FEWEST)
        return bool(matched >= _ENOUGH or matched >= max(fewest, len(self.times_s) / 2))


def probe(reference: Listener, other: Listener, run: Run, most: int) -> Probes:
    """Up to `most` probes, spread over the run."""
    first, last = max(run.start_s, 0), min(run.stop_s, reference.duration)
    span = min(PROBE_S, last - first)
    if (count := int(span * RATE)) < RATE // 8:
        return Probes(np.empty(0), np.empty(0))
    starts = np.linspace(first, last - span, min(most, round((last - first) / span)))
    size, reach = fft.next_fast_len(2 * count, real=True), int(min(_REACH_S, span / 4) * RATE)
    frequencies, window = fft.rfftfreq(size, 1 / RATE), np.hanning(count).astype(np.float32) ** 0.5
    band, lags = (frequencies > BAND_HZ[0]) & (frequencies < BAND_HZ[1]), np.arange(-reach, reach + 1)
    delays = np.full(len(starts), np.nan)
    for index, start in enumerate(starts):
        pair = np.array([reference.hear(start, count), other.hear(run.own_time(start), count, run.speed)])
        sizes = np.abs(pair)
        if (np.quantile(sizes[:, ::8], 0.75, axis=1) <= _EMPTY * sizes.max(1)).any():
            continue  # all that PHAT would find is the edge of a noise gate, and those are all alike
        ours, theirs = fft.rfft(pair * window, size).astype(complex)
        cross = theirs * ours.conj() * band
        # The floor keeps PHAT from raising the window's leakage where a pure tone leaves the band empty.
        heights = np.abs(fft.irfft(cross / (np.abs(cross) + 1e-6 * np.abs(cross).mean() + 1e-300), size)[lags])
        # Two short bursts of any sound correlate at the lags where they overlap, so the peak's surroundings count.
        around = heights[np.abs(lags - lags[heights.argmax()]) < _AROUND_S * RATE]
        if heights.max() > _CLEAR * np.sqrt(max(np.mean(heights**2), np.mean(around**2))):
            delays[index] = lags[heights.argmax()] / RATE
    return Probes(starts + span / 2, delays)


def corrected(run: Run, probes: Probes) -> tuple[Run, Probes]:
    """The run moved onto the line that most probes agree on, and their delays from that line."""
    found = np.isfinite(probes.delays_s)
    if not found.any():
        return run, probes
    times, delays = probes.times_s[found], probes.delays_s[found]
    # Only over a long time does the drift stand out from the talkers' different delays.
    span = max(np.ptp(times), PROBE_S)
    slopes = np.arange(-(steps := min(int(2e-4 * span / ACOUSTIC_S), 32)), steps + 1) * ACOUSTIC_S / span
    slopes = slopes[np.argsort(np.abs(slopes), kind="stable")]
    rests = delays - slopes[:, None] * times
    near = np.abs(rests[:, :, None] - rests[:, None]) < ACOUSTIC_S
    row, centre = np.unravel_index(near.sum(-1).argmax(), rests.shape)
    slope, delay = float(slopes[row]), float(np.median(rests[row, near[row, centre]]))
    return shifted(run, delay, slope), replace(probes, delays_s=probes.delays_s - delay - slope * probes.times_s)


def shifted(run: Run, delay_s: float, slope: float) -> Run:
    """The run that takes out a delay of `delay_s + slope · t`, at the take's time t."""
    ppm = np.clip(1e6 * (run.speed * (1 + slope) - 1), -MOST_PPM, MOST_PPM)
    return replace(run, offset_s=float((run.offset_s - delay_s) / (1 + slope)), ppm=float(ppm))
