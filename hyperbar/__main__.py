"""The start of the command, which holds Ctrl-C while the libraries load."""

from hyperbar.runtime.signals import hold_stop_signals


def main() -> None:
    hold_stop_signals()
    from hyperbar import cli

    cli.run()


if __name__ == "__main__":
    main()
