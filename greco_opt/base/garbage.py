"""The garbage collector's settings, for the processes that are ours alone."""

import atexit
import gc
import sys
from functools import cache

# Between two passes. Only a library's import brings so many.
_MANY_MODULES = 25


@cache
def defer_garbage_collection() -> None:
    """Passes over the libraries' objects, during imports and at exit, cost a run over a second."""
    modules = 0

    def pass_over_imports(phase: str, _: object) -> None:
        nonlocal modules
        if phase == "start" and len(sys.modules) - modules >= _MANY_MODULES:
            gc.freeze()
        modules = len(sys.modules)

    gc.set_threshold(20_000, gc.get_threshold()[1], 100)
    gc.callbacks.append(pass_over_imports)
    atexit.register(gc.freeze)
