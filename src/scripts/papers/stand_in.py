from pathlib import Path

from dripp.papers.standins.files import write_stand_in
from dripp.recordings.files import Recording
from dripp.workflow.job import job, parameter

with job(snakemake, "Simulating a stand-in"):
    recording, settings = (
        Recording(**parameter(snakemake, "recording")),
        parameter(snakemake, "settings"),
    )
    duration, truth = settings["stand_in"]["duration"], Path(snakemake.output.truth)
    write_stand_in(settings["source"], recording, duration, snakemake.params.seed, truth)
