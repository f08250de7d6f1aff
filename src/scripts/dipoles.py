from pathlib import Path

from dripp.analysis.results import Results
from dripp.experiments import roles
from dripp.experiments.conventional import fit_dipoles
from dripp.figures.conventional import with_dipoles
from dripp.figures.style import publish
from dripp.workflow.job import job, parameter

with job(snakemake):
    results = Results.beside(snakemake.input.links)
    atoms = roles.choose(results, "mu-waves", parameter(snakemake, "atoms"))
    dipoles = fit_dipoles(results, atoms, Path(snakemake.params.root))
    table = roles.links_of(results, atoms).merge(dipoles)
    publish(with_dipoles(results, atoms, dipoles), table, results.origin, snakemake.output)
