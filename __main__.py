"""Where the `laneflow` script and `python -m laneflow` start. It imports little, so as to hear an early Ctrl-C."""

import os
import signal
import sys


def main() -> None:
    try:
        sys.unraisablehook = _pass_on_interrupt
        from . import cli

        cli.main()
    except (Exception, KeyboardInterrupt) as error:
        if not _is_interrupt(error):
            raise
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)
    finally:
        # Python would print a traceback for a Ctrl-C while it waits for threads and clears up.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, lambda *_: os._exit(130))


def _is_interrupt(error: BaseException | None) -> bool:
    """A library that is interrupted while it is being imported may raise an error of its own instead."""
    return error is not None and (
        isinstance(error, KeyboardInterrupt) or _is_interrupt(error.__cause__ or error.__context__)
    )


def _pass_on_interrupt(unraisable: "sys.UnraisableHookArgs") -> None:
    """A Ctrl-C that lands in a finaliser, as those of imports, would be printed and then ignored."""
    if not isinstance(unraisable.exc_value, KeyboardInterrupt):
        sys.__unraisablehook__(unraisable)
        return
    import _thread
    import threading

    # Raised from within this hook, it would be ignored again.
    threading.Timer(0.01, _thread.interrupt_main).start()


if __name__ == "__main__":
    main()
