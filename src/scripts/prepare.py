from dripp.config import Prepare, Read
from dripp.recordings.files import Recording
from dripp.recordings.loading import load_runs
from dripp.results.provenance import Record
from dripp.stages.prepare import prepare
from dripp.workflow.job import job, parameter

with job(snakemake, "Preparing the signal"):
    settings = parameter(snakemake, "settings")
    runs = load_runs(Recording(**parameter(snakemake, "recording")), Read(**settings["read"]))
    prepared = prepare(runs, Prepare(**settings["prepare"]))
    prepared.save(snakemake.output.signal, snakemake.output.preparation)
    Record(settings).save(snakemake.output.record)
