"""Let jobs start where the path of Python has a space, or another sign that a shell reads."""

import os
import re
import sys


def shorten_path() -> None:
    """Snakemake puts `sys.executable` in a command without quotes, so make it a bare name."""
    if re.search(r"[^\w./\\:+@-]", sys.executable):
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([folder, *os.get_exec_path()])
