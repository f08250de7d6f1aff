from dripp.papers.experiments.calibration import joined
from dripp.papers.figures.publish import publish
from dripp.papers.figures.synthetic import calibration
from dripp.report.style import styled
from dripp.storage import load_table
from dripp.workflow.job import job

with job(snakemake), styled():
    table = joined(map(load_table, snakemake.input.rates)).drop(columns="origin")
    publish(calibration(table), table, "simulated", snakemake.output.calibration)
