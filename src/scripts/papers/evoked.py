from dripp.papers.experiments.conventional import evoked
from dripp.papers.figures import conventional as figures
from dripp.papers.figures.publish import publish
from dripp.report.style import styled
from dripp.results.outputs import Outputs
from dripp.workflow.job import job

with job(snakemake), styled():
    results, output = Outputs.among(snakemake.input.outputs), snakemake.output
    for driver, files in [(results.drivers[0], output.figA7), (results.drivers[-1], output.figA8)]:
        average = evoked(results, driver)
        publish(figures.evoked(results, driver, average), average, results.origin, files)
