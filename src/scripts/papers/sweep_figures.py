import pandas as pd

from dripp.papers.experiments import synthetic
from dripp.papers.figures import synthetic as figures
from dripp.papers.figures.publish import publish
from dripp.report.style import styled
from dripp.storage import load_table
from dripp.workflow.job import job

with job(snakemake), styled():
    runs = pd.concat([shard for shard in map(load_table, snakemake.input.runs) if len(shard)])
    errors, timings = synthetic.errors(runs), synthetic.timings(runs)
    publish(figures.errors(errors, "mean"), errors, "simulated", snakemake.output.fig3)
    publish(figures.errors(errors, "std"), errors, "simulated", snakemake.output.figA1)
    publish(figures.timings(timings), timings, "simulated", snakemake.output.figA2)
