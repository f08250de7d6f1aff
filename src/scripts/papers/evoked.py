from dripp.papers.experiments.conventional import evoked
from dripp.papers.figures import conventional as figures
from dripp.papers.figures.publish import publish
from dripp.results.outputs import Outputs
from dripp.workflow.job import job

with job(snakemake):
    results, output = Outputs.beside(snakemake.input.links), snakemake.output
    for driver, files in [(results.drivers[0], output.figA7), (results.drivers[-1], output.figA8)]:
        average = evoked(results, driver)
        publish(figures.evoked(results, driver, average), average, results.origin, files)
