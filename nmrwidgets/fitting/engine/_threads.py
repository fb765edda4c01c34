"""Keeping BLAS on one thread during a fit, since waking others costs more than they save."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_fits_running = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is process-wide, so the last fit to end restores it."""
    global _fits_running
    with _lock:
        if not _fits_running:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _fits_running += 1
    try:
        yield
    finally:
        with _lock:
            _fits_running -= 1
            if not _fits_running:
                _limit.close()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
