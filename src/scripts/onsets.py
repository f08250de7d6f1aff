from dripp.config import Read
from dripp.recordings.files import Recording
from dripp.recordings.onsets import find_onsets
from dripp.recordings.readers import read_runs
from dripp.storage import write_table
from dripp.workflow.job import job, parameter

with job(snakemake, "Reading the stimuli"):
    recording = Recording(**parameter(snakemake, "recording"))
    settings = parameter(snakemake, "settings")
    read = Read(**settings["read"])
    raws = read_runs(recording, read)
    onsets = find_onsets(
        recording, raws, settings["drivers"], settings["offsets"], read.stim_channel
    )
    write_table(onsets, snakemake.output.onsets)
