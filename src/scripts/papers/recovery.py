from dripp.papers.experiments.channels import recovery
from dripp.papers.figures import companions
from dripp.papers.figures.publish import publish
from dripp.papers.settings import Companions
from dripp.report.style import styled
from dripp.workflow.job import job, parameter

with job(snakemake), styled():
    settings = Companions(**parameter(snakemake, "settings"))
    n_seeds = max(settings.n_seeds // 3, 1)
    table = recovery(settings.n_trials, settings.noise_levels, n_seeds, snakemake.params.seed)
    publish(companions.recovery(table), table, "simulated", snakemake.output)
