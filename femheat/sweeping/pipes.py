"""Keep a write to a dead worker from killing the writer."""

import ctypes
import signal
import sys


def ignore_sigpipe_again() -> None:
    """Python ignores SIGPIPE, so that such a write raises an OSError. Starting gmsh undoes that behind its back."""
    if sys.platform != "win32" and signal.getsignal(signal.SIGPIPE) == signal.SIG_IGN:
        # signal.signal works only in the main thread, and Dask solves in others.
        ctypes.pythonapi.PyOS_setsig(int(signal.SIGPIPE), ctypes.c_void_p(int(signal.SIG_IGN)))
