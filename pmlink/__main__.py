"""The entry of the `pmlink` command."""


def main() -> None:
    try:
        from pmlink.cli.main import main as run_command
    except KeyboardInterrupt:  # the imports take long enough to be interrupted
        raise SystemExit(130) from None
    run_command()


if __name__ == "__main__":
    main()
