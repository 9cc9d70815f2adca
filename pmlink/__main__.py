"""The entry of the `pmlink` command."""

import atexit
import gc


def main() -> None:
    # Imports make many objects and no garbage. Searching them, now and at the exit, is much of a short command.
    gc.disable()
    atexit.register(gc.freeze)
    try:
        from pmlink.cli.main import main as run_command
    except KeyboardInterrupt:  # the imports take long enough to be interrupted
        raise SystemExit(130) from None
    gc.freeze()
    gc.enable()
    run_command()


if __name__ == "__main__":
    main()
