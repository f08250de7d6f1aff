from functools import partial
from pathlib import Path

from dripp.config import Decompose
from dripp.errors import InputError
from dripp.signal.stretches import Prepared
from dripp.stages.dictionary import learn_dictionary
from dripp.workflow.job import job, parameter

with job(snakemake, "Learning the shared atoms"):
    settings, subjects = parameter(snakemake, "settings"), parameter(snakemake, "subjects")
    files = zip(subjects, snakemake.input.signals, snakemake.input.preparations, strict=True)
    recordings = [
        (subject, partial(Prepared.load, signal, preparation))
        for subject, signal, preparation in files
        if Path(preparation).stat().st_size  # else it could not be prepared
    ]
    if not recordings:
        raise InputError("No recording could be prepared, so there is nothing to learn from.")
    own = Decompose(**settings["decompose"])
    learn_dictionary(recordings, own, settings["seed"], snakemake.threads).save(snakemake.output[0])
