"""The `sepstudio` command: a subcommand if one is named, else the window."""

import sys

from sepstudio.cli import main as command_line
from sepstudio.io.process import tune_process


def open_window(files: list[str]) -> int:
    # Imported late, so that the subcommands run where Qt cannot.
    from sepstudio.views.app import run

    return run(files)


def main() -> int:
    tune_process()
    return command_line.main(sys.argv[1:], open_window)


if __name__ == "__main__":
    sys.exit(main())
