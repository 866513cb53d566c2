"""A thread that sends mono sound to the speakers."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import soxr

from sepstudio.engine.errors import SepstudioError
from sepstudio.io.sound.portaudio import fresh_devices, load_sounddevice

BLOCK_S = 0.01
_LATENCY_S = 0.06
_STALLED_S = 3.0


class Output:
    """Plays what `pull(samples)` returns, from now until `close`.

    It writes to PortAudio's own buffer, so no callback waits for the interpreter and no second buffer adds delay.
    Without a working device it tells `on_problem`, from its thread, and goes on pulling in silence.
    """

    def __init__(self, pull: Callable[[int], np.ndarray], rate: int, on_problem: Callable[[str], None]) -> None:
        self.rate = rate
        self.latency_s = 0.0
        self.silent = False
        self._pull, self._on_problem = pull, on_problem
        self._block = round(rate * BLOCK_S)
        self._closed = threading.Event()
        # A frozen sound server can hang any PortAudio call, and must not keep the app alive.
        self._thread = threading.Thread(target=self._run, name="sound-output", daemon=True)
        self._thread.start()

    def close(self, wait_s: float = 0.0) -> None:
        self._closed.set()
        self._thread.join(wait_s)

    def _run(self) -> None:
        try:
            with fresh_devices(sounddevice := load_sounddevice()):
                self._play(sounddevice)
        except SepstudioError as error:
            self.silent, self.latency_s = True, 0.0
            self._on_problem(str(error))
            due = time.monotonic()
            while not self._closed.wait(max(0.0, due - time.monotonic())):
                self._pull(self._block)
                due += self._block / self.rate

    def _play(self, sounddevice: Any) -> None:
        stream = self._open(sounddevice)
        self.latency_s = stream.latency
        resampler = None if stream.samplerate == self.rate else soxr.ResampleStream(self.rate, stream.samplerate, 1)
        try:
            stream.start()
            while self._wait_for_room(stream):
                block = self._pull(self._block)
                block = resampler.resample_chunk(block) if resampler else block
                if len(block):
                    stream.write(np.repeat(np.clip(block, -1, 1)[:, None], stream.channels, 1))
        except sounddevice.PortAudioError as error:
            raise SepstudioError(f"The output device stopped ({error}). Reconnect it and press Play.") from error
        finally:
            stream.close(ignore_errors=True)

    def _wait_for_room(self, stream: Any) -> bool:
        deadline = time.monotonic() + _STALLED_S
        while stream.write_available < BLOCK_S * stream.samplerate:
            if self._closed.wait(BLOCK_S / 3):
                break
            if time.monotonic() > deadline:
                raise SepstudioError("The output device takes no more sound. Check the sound server and press Play.")
        return not self._closed.is_set()

    def _open(self, sounddevice: Any) -> Any:
        try:
            device = sounddevice.query_devices(kind="output")
            options = {"channels": min(2, device["max_output_channels"]), "dtype": "float32", "latency": _LATENCY_S}
            try:
                return sounddevice.OutputStream(samplerate=self.rate, **options)
            except sounddevice.PortAudioError:
                return sounddevice.OutputStream(samplerate=device["default_samplerate"], **options)
        except (sounddevice.PortAudioError, ValueError) as error:
            raise SepstudioError(
                "There is no output device, so playback is silent. Connect speakers or headphones and press Play; "
                "export works without them."
            ) from error
