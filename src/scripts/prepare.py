from dripp.config import Prepare, Read
from dripp.recordings.files import Recording
from dripp.recordings.loading import load_runs
from dripp.results.provenance import Record
from dripp.stages.prepare import prepare
from dripp.storage import load_table
from dripp.workflow.job import job, parameter

with job(snakemake, "Preparing the signal", is_awaited=snakemake.params.is_shared):
    settings = parameter(snakemake, "settings")
    runs = load_runs(Recording(**parameter(snakemake, "recording")), Read(**settings["read"]))
    onsets = load_table(snakemake.input.onsets[0]) if snakemake.input.onsets else None
    prepared = prepare(runs, Prepare(**settings["prepare"]), onsets)
    prepared.save(snakemake.output.signal, snakemake.output.preparation, snakemake.output.gamma)
    Record(settings).save(snakemake.output.record)
