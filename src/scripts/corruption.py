from dripp.experiments.corruption import corruption
from dripp.figures import companions
from dripp.figures.style import publish
from dripp.workflow.job import job, parameter

with job(snakemake):
    errors, atoms = corruption(**parameter(snakemake, "settings"), seed=snakemake.params.seed)
    publish(companions.corruption(errors, atoms), errors, "simulated", snakemake.output)
