from pathlib import Path

from dripp.papers.anatomy import head_model
from dripp.papers.experiments import roles
from dripp.papers.experiments.channels import scaling
from dripp.papers.experiments.conventional import fit_dipoles
from dripp.papers.figures import companions
from dripp.papers.figures.publish import publish
from dripp.report.style import styled
from dripp.results.outputs import Outputs
from dripp.workflow.job import job, parameter

with job(snakemake), styled():
    results, output = Outputs.among(snakemake.input.outputs), snakemake.output
    times = scaling(results.signal.get_data(), snakemake.params.seed)
    publish(companions.scaling(times, results.origin), times, results.origin, output.scaling)
    role, atom = next(
        iter(roles.choose(results, "mu-waves", parameter(snakemake, "atoms")).items())
    )
    anatomy = head_model(Path(snakemake.params.root), Path(snakemake.params.signal))
    dipoles = fit_dipoles(results, {role: atom}, anatomy).assign(atom=atom)
    publish(
        companions.mu_wave(results, atom, dipoles.iloc[0]), dipoles, results.origin, output.mu_wave
    )
