"""Run a function in a process of its own, since some peers crash or hang. Needs Linux."""

import multiprocessing
import os
import resource
import time
import warnings
from typing import Any, NamedTuple


class Measured(NamedTuple):
    result: Any
    seconds: float = float("nan")
    megabytes: float = float("nan")  # the peak, above what the process had before
    failure: str | None = None


def _peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _child(function, arguments, pipe):
    warnings.simplefilter("ignore")
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    before, start = _peak(), time.perf_counter()
    try:
        result = function(*arguments)
        pipe.send(Measured(result, time.perf_counter() - start, _peak() - before))
    except Exception as error:
        pipe.send(Measured(None, failure=type(error).__name__))


def measure(function, *arguments, timeout=None):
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
