from dripp.papers.experiments import roles
from dripp.papers.figures.columns import columns
from dripp.papers.figures.publish import publish
from dripp.report.style import styled
from dripp.results.outputs import Outputs
from dripp.workflow.job import job, parameter

with job(snakemake), styled():
    results = Outputs.among(snakemake.input.outputs)
    atoms = roles.choose(results, snakemake.params.kind, parameter(snakemake, "atoms"))
    publish(
        columns(results, atoms)[0], roles.links_of(results, atoms), results.origin, snakemake.output
    )
