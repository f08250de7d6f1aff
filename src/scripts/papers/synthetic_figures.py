from dripp.papers.experiments import synthetic
from dripp.papers.figures import synthetic as figures
from dripp.papers.figures.publish import publish
from dripp.papers.settings import Paper
from dripp.report.style import styled
from dripp.workflow.job import job, parameter

with job(snakemake), styled():
    seed, output = snakemake.params.seed, snakemake.output
    table = synthetic.illustration(seed)
    publish(figures.illustration(table), table, "simulated", output.fig1)
    table = synthetic.recoveries(Paper(**parameter(snakemake, "settings")), seed)
    publish(figures.recoveries(table), table, "simulated", output.fig2)
    table = synthetic.convergence(seed)
    publish(
        figures.convergence(table, synthetic.TRUE_VALUES), table, "simulated", output.convergence
    )
