from pathlib import Path

from dripp.papers.experiments import roles
from dripp.papers.experiments.conventional import fit_dipoles
from dripp.papers.figures.conventional import with_dipoles
from dripp.papers.figures.publish import publish
from dripp.results.outputs import Outputs
from dripp.workflow.job import job, parameter

with job(snakemake):
    results = Outputs.beside(snakemake.input.links)
    atoms = roles.choose(results, "mu-waves", parameter(snakemake, "atoms"))
    dipoles = fit_dipoles(results, atoms, Path(snakemake.params.root))
    table = roles.links_of(results, atoms).merge(dipoles)
    publish(with_dipoles(results, atoms, dipoles), table, results.origin, snakemake.output)
