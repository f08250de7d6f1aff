from dripp.analysis.results import Results
from dripp.config import Read
from dripp.experiments import roles
from dripp.experiments.conventional import artifact_traces, compare_with_ica
from dripp.figures.conventional import ica_matches, ica_traces
from dripp.figures.style import publish
from dripp.recordings.readers import read_runs
from dripp.recordings.recording import Recording
from dripp.workflow.job import job, parameter

with job(snakemake):
    results, output = Results.beside(snakemake.input.links), snakemake.output
    atoms = roles.choose(results, "evoked", parameter(snakemake, "atoms"))
    ica = compare_with_ica(results, atoms, snakemake.params.n_components, snakemake.params.seed)
    raw = read_runs(Recording(**parameter(snakemake, "recording")), Read())[0]
    traces = artifact_traces(results, ica, raw)
    publish(
        ica_traces(results, traces, ica.maps[ica.matches.component[:2]]),
        traces,
        results.origin,
        output.figA5,
    )
    publish(ica_matches(results, ica.matches, ica.maps), ica.matches, results.origin, output.figA6)
