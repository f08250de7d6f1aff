from dripp.papers.experiments.conventional import induced_power, power_table
from dripp.papers.figures.conventional import time_frequency
from dripp.papers.figures.publish import publish
from dripp.report.style import styled
from dripp.results.outputs import Outputs
from dripp.workflow.job import job

with job(snakemake), styled():
    results = Outputs.among(snakemake.input.outputs)
    power = induced_power(results, results.drivers[0])
    publish(time_frequency(results, power), power_table(power), results.origin, snakemake.output)
