"""What goes wrong in a command, as a message and an exit status."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable


def exit_status(command: Callable[[], int]) -> int:
    """Run a command, and turn what goes wrong into a message and an exit status."""
    # Python would spend a quarter of a second on collecting its libraries as it exits.
    atexit.register(gc.freeze)
    gc.set_threshold(5000)  # And nearly as long while it imports them.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        return command()
    except KeyboardInterrupt:
        return 1
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Without this Python complains again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("HEATRIG_TRACEBACK"):
            raise
        return _explain(error)


def _explain(error: Exception) -> int:
    from daq.errors import HeatrigError, InputError

    if isinstance(error, HeatrigError):
        message = str(error)
    elif isinstance(error, OSError) and error.filename:
        message = f"{error.filename}: {error.strerror}"
    else:
        message = f"unexpected {type(error).__name__}: {error}. Set HEATRIG_TRACEBACK=1 to see where."
    print(f"heatrig: {message}", file=sys.stderr)
    return 2 if isinstance(error, InputError) else 1
