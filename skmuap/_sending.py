"""Telling a task on its way to a worker from an object that the user is saving."""

import sys
import threading
from traceback import walk_stack

_SENDERS = ("joblib.externals.loky.", "joblib._dask", "multiprocessing.pool", "distributed.")


def is_being_sent() -> bool:
    """Whether the pickling under way is a process backend's, each of which has a thread for it."""
    if threading.current_thread() is threading.main_thread():
        return False
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(sys._getframe()))
    return any(module.startswith(_SENDERS) for module in modules)
