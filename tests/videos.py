"""Writing videos with the sound tracks and timestamps that a test wants."""

from fractions import Fraction

import av
import numpy as np

RATE = 48000


def film(
    path, tracks, codec="pcm_s16le", start_s=0.0, gap=None, picture=True, rate=RATE, options=None, bits=128_000, **tags
):
    """`tracks` are (channels, samples) each. `gap` is (from, to) in seconds of a track, whose packets are lost."""
    with av.open(str(path), "w", options=options or {}) as container:
        container.metadata.update(tags)
        video = picture and container.add_stream("flv" if path.suffix == ".flv" else "mpeg4", 10, width=32, height=32)
        layouts = [{1: "mono", 2: "stereo", 4: "4.0", 6: "5.1"}[len(samples)] for samples in tracks]
        sounds = [container.add_stream(codec, rate, layout=layout) for layout in layouts]
        for sound in sounds:
            sound.codec_context.bit_rate = bits
        packets = []
        for index in range(10 * bool(video)):
            frame = av.VideoFrame(32, 32, "yuv420p")
            frame.pts = index
            packets += video.encode(frame)
        packets += video.encode() if video else []
        for sound, samples, layout in zip(sounds, tracks, layouts, strict=True):
            for first in range(0, samples.shape[1], 1024):
                block = np.ascontiguousarray(samples[:, first : first + 1024].T, "f4").reshape(1, -1)
                frame = av.AudioFrame.from_ndarray(block, "flt", layout)
                frame.sample_rate, frame.time_base, frame.pts = rate, Fraction(1, rate), first + round(start_s * rate)
                made = sound.encode(frame)
                packets += [] if gap and gap[0] <= first / rate < gap[1] else made
            packets += sound.encode()
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path
