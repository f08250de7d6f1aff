from dripp.papers.experiments import spindles
from dripp.papers.figures import companions
from dripp.papers.figures.publish import publish
from dripp.papers.settings import Companions
from dripp.report.style import styled
from dripp.workflow.job import job, parameter

with job(snakemake), styled():
    settings, seed = Companions(**parameter(snakemake, "settings")), snakemake.params.seed
    if settings.dreams:
        origin, excerpts = "recorded", spindles.dreams_excerpts(settings.dreams)
    else:
        origin = "simulated"
        excerpts = spindles.simulated_excerpts(settings.simulated_duration, seed)
    table = spindles.scores(excerpts, seed)
    publish(companions.spindles(table, spindles.PUBLISHED, origin), table, origin, snakemake.output)
