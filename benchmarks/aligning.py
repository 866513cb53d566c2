"""How well separate recorders are aligned: the error in the drift, and the time that opening takes.

    python benchmarks/aligning.py MIX... [--minutes 60]

Each MIX is a recording whose channels are in step. Those after the first become recorders of their own, with a start up
to 3 s off and a clock up to 60 ppm off. With --minutes, the mix is repeated to that length.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
import soxr

from sepstudio.io.audio import open_audio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("mixes", nargs="+", type=Path)
    parser.add_argument("--minutes", type=float)
    args = parser.parse_args()
    rng, errors, seconds = np.random.default_rng(0), [], []
    for path in args.mixes:
        mix, rate = soundfile.read(path, dtype="float32")
        length = round(60 * args.minutes * rate) if args.minutes else len(mix)
        drifts = np.r_[0, rng.uniform(-60, 60, mix.shape[1] - 1)]
        with tempfile.TemporaryDirectory() as folder:
            for number, (channel, ppm) in enumerate(zip(mix.T, drifts, strict=True)):
                sound = np.resize(channel, length)
                if number:
                    late = round(rng.uniform(-3, 3) * rate)
                    sound = soxr.resample(np.pad(sound, (max(-late, 0), 0))[max(late, 0) :], 1e6, 1e6 + ppm)
                soundfile.write(Path(folder, f"{number}.wav"), sound, rate, "PCM_16")
            began = time.process_time()
            clocks = open_audio(folder).clocks
            seconds.append(time.process_time() - began)
        errors += [abs(run.ppm - ppm) for clock, ppm in zip(clocks[1:], drifts[1:], strict=True) for run in clock]
    print(f"Drift error over {len(errors)} runs: median {np.median(errors):.3f} ppm, worst {max(errors):.3f} ppm.")
    print(f"Opening takes {np.median(seconds):.1f} s of CPU.")


if __name__ == "__main__":
    main()
