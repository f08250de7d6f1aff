from pathlib import Path

from dripp.papers.anatomy import head_model
from dripp.papers.experiments import roles
from dripp.papers.experiments.conventional import fit_dipoles
from dripp.papers.figures.conventional import with_dipoles
from dripp.papers.figures.publish import publish
from dripp.report.style import styled
from dripp.results.outputs import Outputs
from dripp.workflow.job import job, parameter

with job(snakemake), styled():
    results = Outputs.among(snakemake.input.outputs)
    atoms = roles.choose(results, "mu-waves", parameter(snakemake, "atoms"))
    anatomy = head_model(Path(snakemake.params.root), Path(snakemake.params.signal))
    dipoles = fit_dipoles(results, atoms, anatomy)
    table = roles.links_of(results, atoms).merge(dipoles)
    publish(with_dipoles(results, atoms, dipoles), table, results.origin, snakemake.output)
