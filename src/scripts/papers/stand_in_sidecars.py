from pathlib import Path

from dripp.papers.standins.files import Simulation, write_sidecars
from dripp.workflow.job import job, parameter

with job(snakemake):
    write_sidecars(Simulation(**parameter(snakemake, "simulation")), Path(snakemake.input.signal))
