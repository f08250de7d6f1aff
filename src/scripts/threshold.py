from pathlib import Path

from dripp.config import Threshold
from dripp.results.atoms import Decomposition
from dripp.stages.threshold import find_activations, write_annotations
from dripp.storage import write_table
from dripp.workflow.job import job, parameter

with job(snakemake):
    atoms = Decomposition.load(snakemake.input.atoms)
    activations = find_activations(
        atoms, Threshold(**parameter(snakemake, "settings")["threshold"])
    )
    write_table(activations, snakemake.output.activations)
    for run in set(atoms.stretches[:, 0]):
        write_annotations(activations, run, Path(snakemake.output.annotations, f"run-{run}.txt"))
