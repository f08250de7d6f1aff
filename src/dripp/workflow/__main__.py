"""`python -m dripp.workflow` is the command `snakemake`, with jobs that share processes."""

import sys

from snakemake.cli import main

from dripp.program import tune_process
from dripp.workflow import executor

tune_process()
try:
    with executor.chosen(sys.argv[1:]) as flags:
        main([*sys.argv[1:], *flags])
except KeyboardInterrupt:
    sys.exit(130)
