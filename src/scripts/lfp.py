from dripp.config import Companions
from dripp.experiments.corruption import lfp_atoms
from dripp.figures import companions
from dripp.figures.style import publish
from dripp.workflow.job import job, parameter

with job(snakemake):
    settings = Companions(**parameter(snakemake, "settings"))
    origin = "recorded" if settings.lfp else "simulated"
    table = lfp_atoms(settings.lfp, settings.simulated_duration, snakemake.params.seed)
    publish(companions.lfp_atoms(table, origin), table, origin, snakemake.output)
