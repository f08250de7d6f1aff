from pathlib import Path

from dripp.papers.standins.files import write_participants
from dripp.workflow.job import job

with job(snakemake):
    write_participants(snakemake.params.subjects, Path(snakemake.output.participants).parent)
