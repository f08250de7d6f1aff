from dripp.config import Companions
from dripp.experiments.channels import recovery
from dripp.figures import companions
from dripp.figures.style import publish
from dripp.workflow.job import job, parameter

with job(snakemake):
    settings = Companions(**parameter(snakemake, "settings"))
    n_seeds = max(settings.n_seeds // 3, 1)
    table = recovery(settings.n_trials, settings.noise_levels, n_seeds, snakemake.params.seed)
    publish(companions.recovery(table), table, "simulated", snakemake.output)
