from dripp.config import Prepare, Read
from dripp.recordings.files import Recording
from dripp.recordings.readers import read_runs
from dripp.results.signal import save_signal
from dripp.stages.prepare import prepare
from dripp.workflow.job import job, parameter

with job(snakemake, "Preparing the signal"):
    recording = Recording(**parameter(snakemake, "recording"))
    settings = parameter(snakemake, "settings")
    raws = read_runs(recording, Read(**settings["read"]))
    signal, preparation = prepare(recording, raws, Prepare(**settings["prepare"]))
    save_signal(signal, snakemake.output.signal)
    preparation.save(snakemake.output.preparation)
