from pathlib import Path

from dripp.analysis.cohort import describe_participant
from dripp.analysis.results import Results
from dripp.experiments import roles
from dripp.figures.atoms import columns
from dripp.figures.style import heading, publish
from dripp.workflow.job import job, parameter

with job(snakemake):
    results = Results.beside(snakemake.input.links)
    atoms = roles.choose(results, "top ratio", parameter(snakemake, "atoms"))
    figure, _ = columns(results, atoms)
    who = describe_participant(Path(snakemake.params.participants), results.links.recording[0])
    figure.suptitle(heading(f"{results.title}{who}", results.origin))
    publish(figure, roles.links_of(results, atoms), results.origin, snakemake.output)
