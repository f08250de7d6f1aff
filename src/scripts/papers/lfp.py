from dripp.papers.experiments.corruption import lfp_atoms
from dripp.papers.figures import companions
from dripp.papers.figures.publish import publish
from dripp.papers.settings import Companions
from dripp.report.style import styled
from dripp.workflow.job import job, parameter

with job(snakemake), styled():
    settings = Companions(**parameter(snakemake, "settings"))
    origin = "recorded" if settings.lfp else "simulated"
    table = lfp_atoms(settings.lfp, settings.simulated_duration, snakemake.params.seed)
    publish(companions.lfp_atoms(table, origin), table, origin, snakemake.output)
