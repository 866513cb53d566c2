"""One room's sound, as recorders with their own starts and clocks have it."""

from functools import cache

import numpy as np
import soundfile
from scipy import signal

from tests.support import babble

RATE = 16000


@cache
def room(seconds=24, seed=0):
    """(3, samples): three talkers in turn, each a metre nearer to one microphone than to the others."""
    rng, length = np.random.default_rng(seed), seconds * RATE
    speaking = np.repeat(np.resize(rng.permutation(3), seconds // 2), 2 * RATE)
    mix = 1e-4 * rng.standard_normal((3, length))
    for talker, voice in enumerate(babble(3, RATE, seconds, seed)):
        responses = 0.02 * rng.standard_normal((3, 3000)) * np.exp(-np.arange(3000) / 700)
        for mic, response in enumerate(responses):
            response[:60] = 0
            response[0 if mic == talker else 46] = 1 if mic == talker else 0.4
        mix += signal.fftconvolve((voice * (speaking == talker))[None], responses, axes=1)[:, :length]
    return signal.sosfiltfilt(signal.butter(10, 6000, fs=RATE, output="sos"), mix)


def recorded(path, sound, start_s=0.0, stop_s=None, ppm=0.0, rate=RATE):
    """Write what a recorder that ran from `start_s` to `stop_s` of the room's time would have."""
    fine = signal.resample_poly(np.atleast_2d(sound), 16, 1, axis=1, window=("kaiser", 9))
    times = np.arange(start_s, stop_s or sound.shape[-1] / RATE, 1 / rate / (1 + 1e-6 * ppm))
    rows = [np.interp(16 * RATE * times, np.arange(len(row)), row) for row in fine]
    soundfile.write(path, np.transpose(rows), rate, "PCM_24")
    return path
