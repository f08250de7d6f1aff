"""`python -m dripp.workflow` is the command `snakemake`, with jobs that share processes."""

import sys

from dripp.program import tune_process
from dripp.workflow.executor import run_snakemake

tune_process()
try:
    sys.exit(0 if run_snakemake(sys.argv[1:]) else 1)
except KeyboardInterrupt:
    sys.exit(130)
