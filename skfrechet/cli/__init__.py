"""Internal: the command line.

Nothing heavy is imported until the arguments are parsed, so `--help` and usage errors are quick.
"""

import io
import sys
from collections.abc import Sequence
from importlib import import_module

from skfrechet.cli import interrupt
from skfrechet.cli.flags import make_parser
from skfrechet.cli.terminal import messages_on_stderr, silence, tell


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Without `argv`, this is the whole program."""
    if argv is None:
        interrupt.end_on_ctrl_c()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = make_parser().parse_args(argv)
    try:
        command = import_module(f"skfrechet.cli.{args.command}")
        with messages_on_stderr():
            status: int = command.run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`
        silence(sys.stdout)
        return 1
    except (ValueError, RuntimeError, ImportError, OSError) as error:
        tell("error", error)
        return 1
    except MemoryError:
        tell("error", "The memory ran out. Narrow the input with --where, or use fewer --jobs.")
        return 1
    except KeyboardInterrupt:
        return interrupt.STATUS
    return status
