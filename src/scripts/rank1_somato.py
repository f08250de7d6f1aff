from pathlib import Path

from dripp.analysis.results import Results
from dripp.experiments import roles
from dripp.experiments.channels import scaling
from dripp.experiments.conventional import fit_dipoles
from dripp.figures import companions
from dripp.figures.style import publish
from dripp.workflow.job import job, parameter

with job(snakemake):
    results, output = Results.beside(snakemake.input.links), snakemake.output
    times = scaling(results.signal.get_data(), snakemake.params.seed)
    publish(companions.scaling(times, results.origin), times, results.origin, output.scaling)
    role, atom = next(
        iter(roles.choose(results, "mu-waves", parameter(snakemake, "atoms")).items())
    )
    dipoles = fit_dipoles(results, {role: atom}, Path(snakemake.params.root)).assign(atom=atom)
    publish(
        companions.mu_wave(results, atom, dipoles.iloc[0]), dipoles, results.origin, output.mu_wave
    )
