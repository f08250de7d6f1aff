from pathlib import Path

from dripp.group.cohort import describe_participant
from dripp.papers.experiments import roles
from dripp.papers.figures.columns import columns
from dripp.papers.figures.publish import publish
from dripp.report.style import heading, styled
from dripp.results.outputs import Outputs
from dripp.workflow.job import job, parameter

with job(snakemake), styled():
    results = Outputs.among(snakemake.input.outputs)
    atoms = roles.choose(results, "top ratio", parameter(snakemake, "atoms"))
    figure, _ = columns(results, atoms)
    who = describe_participant(Path(snakemake.params.participants), results.links.recording[0])
    figure.suptitle(heading(f"{results.title}{who}", results.origin))
    publish(figure, roles.links_of(results, atoms), results.origin, snakemake.output)
