from dripp.papers.experiments.corruption import corruption
from dripp.papers.figures import companions
from dripp.papers.figures.publish import publish
from dripp.papers.settings import Companions
from dripp.report.style import styled
from dripp.workflow.job import job, parameter

with job(snakemake), styled():
    settings = Companions(**parameter(snakemake, "settings"))
    errors, atoms = corruption(settings.n_trials, settings.n_seeds, snakemake.params.seed)
    publish(companions.corruption(errors, atoms), errors, "simulated", snakemake.output)
