"""Measure the time and the peak memory of a function call. This needs Linux.

Each call runs in its own process, because some of the other libraries crash or hang.
"""

import multiprocessing
import os
import resource
import time
import warnings
from typing import Any, NamedTuple


class Measured(NamedTuple):
    """The result of a call and what it cost, or the reason why it failed."""

    result: Any
    seconds: float = float("nan")
    megabytes: float = float("nan")  # The peak memory, above the usage before the call.
    failure: str | None = None


def _peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _child(function, arguments, pipe):
    """Call `function` with all output silenced, and send the measurement through `pipe`."""
    warnings.simplefilter("ignore")
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    before, start = _peak_megabytes(), time.perf_counter()
    try:
        result = function(*arguments)
        pipe.send(Measured(result, time.perf_counter() - start, _peak_megabytes() - before))
    except Exception as error:
        pipe.send(Measured(None, failure=type(error).__name__))


def measure(function, *arguments, timeout=None):
    """Call `function` in a child process, and stop it after `timeout` seconds."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(function, arguments, sender))
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(timeout) else Measured(None, failure="too slow")
    except EOFError:
        return Measured(None, failure="crashed")
    finally:
        process.kill()
        process.join()
