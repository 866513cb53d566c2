"""Settings of the whole process, for the command and the window. A program that imports Sepstudio keeps its own."""

import ctypes
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune_process() -> None:
    """Call it before numpy is imported."""
    # The engine and the window spread work over threads themselves. BLAS's threads would only spin against those.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # glibc returns each block's arrays to the kernel, and the next block pays a page fault for every 4 kB of them.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 2**25)
        mallopt(_M_TRIM_THRESHOLD, 2**28)
        mallopt(_M_ARENA_MAX, 1)
