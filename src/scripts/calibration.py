from dripp.experiments.calibration import study
from dripp.figures.style import publish
from dripp.figures.synthetic import calibration
from dripp.workflow.job import job

with job(snakemake):
    table = study(snakemake.params.n_simulations, snakemake.params.seed)
    publish(calibration(table), table, "simulated", snakemake.output.calibration)
