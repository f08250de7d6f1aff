from dripp.analysis.results import Results
from dripp.experiments.conventional import induced_power, power_table
from dripp.figures.conventional import time_frequency
from dripp.figures.style import publish
from dripp.workflow.job import job

with job(snakemake):
    results = Results.beside(snakemake.input.links)
    power = induced_power(results, results.drivers[0])
    publish(time_frequency(results, power), power_table(power), results.origin, snakemake.output)
