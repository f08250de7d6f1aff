from pathlib import Path

from dripp.papers.standins.files import Simulation, write_stand_in
from dripp.workflow.job import job, parameter

with job(snakemake):
    simulation = Simulation(**parameter(snakemake, "simulation"))
    write_stand_in(simulation, Path(snakemake.output.signal), Path(snakemake.output.truth))
