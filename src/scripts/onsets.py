from dripp.config import Events, Read
from dripp.recordings.files import Recording
from dripp.recordings.loading import load_runs
from dripp.results.provenance import Record
from dripp.stages.onsets import find_onsets
from dripp.storage import write_table
from dripp.workflow.job import job, parameter

with job(snakemake, "Reading the stimuli"):
    settings = parameter(snakemake, "settings")
    runs = load_runs(Recording(**settings["recording"]), Read(**settings["read"]))
    events = Events(**{name: settings[name] for name in Events.model_fields})
    onsets, stimuli, others, notes = find_onsets(runs, events, settings["in_cohort"])
    write_table(others, snakemake.output.others)
    write_table(stimuli, snakemake.output.stimuli)
    write_table(onsets, snakemake.output.onsets)
    Record(settings, notes=notes).save(snakemake.output.record)
