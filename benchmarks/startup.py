"""Whole commands in fresh processes: how fast they start."""

import compileall
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from timing import Ratio, side_by_side

import almplan


def _run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def startup() -> Iterator[Ratio]:
    # As pip has done for pandas and Pyomo, but does not for an editable install.
    compileall.compile_dir(Path(almplan.__file__).parent, quiet=1)
    program = Path(sys.executable).with_name("almplan")
    commands = {"--help": 0.3, "compare wang-zhang-table4": 1.3, "compare thrift": 4}
    (imports, _), *ours = side_by_side(
        partial(_run, sys.executable, "-c", "import pandas, pyomo.environ"),
        *(partial(_run, program, *command.split()) for command in commands),
        rounds=7,
    )
    for (command, target), (seconds, _) in zip(commands.items(), ours, strict=True):
        work = f"`almplan {command}` over importing pandas and Pyomo"
        yield Ratio(
            work, seconds / imports, target, f"{seconds:.2f} and {imports:.2f} s", at_most=True
        )
