from dripp.analysis.results import Results
from dripp.experiments.conventional import evoked
from dripp.figures import conventional as figures
from dripp.figures.style import publish
from dripp.workflow.job import job

with job(snakemake):
    results, output = Results.beside(snakemake.input.links), snakemake.output
    for driver, files in [(results.drivers[0], output.figA7), (results.drivers[-1], output.figA8)]:
        average = evoked(results, driver)
        publish(figures.evoked(results, driver, average), average, results.origin, files)
