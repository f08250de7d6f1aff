from pathlib import Path

from dripp.config import Threshold
from dripp.results.annotations import write_annotations
from dripp.results.atoms import Decomposition
from dripp.results.provenance import Record
from dripp.stages.threshold import find_activations
from dripp.storage import write_table
from dripp.workflow.job import job, parameter

with job(snakemake):
    settings, atoms = parameter(snakemake, "settings"), Decomposition.load(snakemake.input.atoms)
    activations = find_activations(atoms, Threshold(**settings["threshold"]))
    write_table(activations, snakemake.output.activations)
    write_annotations(activations, snakemake.params.n_runs, Path(snakemake.output.annotations))
    Record(settings).save(snakemake.output.record)
