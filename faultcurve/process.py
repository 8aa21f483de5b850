"""Settings for a process that is faultcurve's alone, such as a command's, and never a caller's."""

import atexit
import gc
import os


def take_over() -> None:
    # Most objects are the libraries' own, or short-lived rows without cycles. Looking at them
    # would add a third to the imports, and up to 0.3 s as the process ends.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # Every BLAS falls back on this. Its threads spin even as it loads, and our arrays are small.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
