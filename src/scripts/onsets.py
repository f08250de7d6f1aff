from dripp.config import Read
from dripp.recordings.files import Recording
from dripp.recordings.loading import load_runs
from dripp.results.provenance import Record
from dripp.stages.onsets import find_onsets
from dripp.storage import write_table
from dripp.workflow.job import job, parameter

with job(snakemake, "Reading the stimuli"):
    settings = parameter(snakemake, "settings")
    runs = load_runs(Recording(**settings["recording"]), Read(**settings["read"]))
    onsets, stimuli, notes = find_onsets(runs, settings["drivers"], settings["offsets"])
    write_table(stimuli, snakemake.output.stimuli)
    write_table(onsets, snakemake.output.onsets)
    Record(settings, notes=notes).save(snakemake.output.record)
