"""What equipment does to channels. Each takes and gives (channels, samples), and spoils the second."""

import numpy as np
from scipy import signal


def _with_second(samples, second):
    return np.vstack([samples[0], second, samples[2:]])


def inverted(samples, rate):
    return _with_second(samples, -samples[1])


def broken(samples, rate):
    rng = np.random.default_rng(0)
    swell = np.exp(rng.standard_normal(samples.shape[1] // 800 + 1)).repeat(800)[: samples.shape[1]]
    return _with_second(samples, 2 * samples.std() * swell * rng.standard_normal(len(swell)))


def crackling(samples, rate):
    rng = np.random.default_rng(0)
    clicks = (rng.random(samples.shape[1]) < 12 / rate) * rng.standard_normal(samples.shape[1])
    return _with_second(samples, samples[1] + 25 * samples.std() * signal.lfilter([1, -0.5, 0.3], 1, clicks))


def cutting_out(samples, rate):
    contact = np.random.default_rng(0).random(samples.shape[1] // (rate // 10) + 1) > 0.15
    return _with_second(samples, samples[1] * (0.01 + contact.repeat(rate // 10)[: samples.shape[1]]))


def stepping(samples, rate):
    return _with_second(samples, samples[1] * np.where(np.linspace(0, 1, samples.shape[1]) < 0.55, 1, 0.3))


def swelling(samples, rate):
    return _with_second(samples, samples[1] * 10 ** (0.3 * np.sin(2 * np.pi * np.arange(samples.shape[1]) / rate / 4)))


def humming(samples, rate, mains_hz=50.04):
    """In every channel, as loud as the voices, from a mains that wanders."""
    times = np.arange(samples.shape[1]) / rate
    phase = 2 * np.pi * mains_hz * times + 0.4 * np.sin(times / 3)
    hum = sum(np.sin(k * phase + k * k) / k**0.7 for k in (1, 2, 3, 5, 7, 9, 11, 13, 15))
    return samples + samples.std() * hum * np.linspace(1, 0.4, len(samples))[:, None]


def mid_side(samples, rate):
    return np.array([samples[0] + samples[1], samples[0] - samples[1]]) / 2


def with_mix(samples, rate):
    pans = np.linspace(0.2, 0.8, len(samples))
    return np.vstack([samples, pans @ samples, pans[::-1] @ samples])


def with_timecode(samples, rate):
    bits = np.random.default_rng(0).random(int(2000 * samples.shape[1] / rate) + 2) < 0.4
    halves = np.cumsum(np.c_[np.ones(len(bits)), bits].ravel()) % 2 - 0.5
    wave = signal.resample_poly(halves[np.arange(4 * samples.shape[1]) * 1000 // rate], 1, 4)
    return np.vstack([samples, 0.3 * wave])


def with_lfe(samples, rate):
    return np.vstack([samples, signal.sosfilt(signal.butter(4, 120, fs=rate, output="sos"), samples.mean(0))])
