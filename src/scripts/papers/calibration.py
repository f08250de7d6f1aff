from dripp.papers.experiments.calibration import study
from dripp.papers.figures.publish import publish
from dripp.papers.figures.synthetic import calibration
from dripp.report.style import styled
from dripp.workflow.job import job

with job(snakemake), styled():
    table = study(snakemake.params.n_simulations, snakemake.params.seed)
    publish(calibration(table), table, "simulated", snakemake.output.calibration)
