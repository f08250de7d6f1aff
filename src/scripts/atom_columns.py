from dripp.analysis.results import Results
from dripp.experiments import roles
from dripp.figures.atoms import columns
from dripp.figures.style import publish
from dripp.workflow.job import job, parameter

with job(snakemake):
    results = Results.beside(snakemake.input.links)
    atoms = roles.choose(results, snakemake.params.kind, parameter(snakemake, "atoms"))
    publish(
        columns(results, atoms)[0], roles.links_of(results, atoms), results.origin, snakemake.output
    )
