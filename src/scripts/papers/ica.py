from dripp.config import Read
from dripp.papers.experiments import roles
from dripp.papers.experiments.conventional import artifact_traces, compare_with_ica
from dripp.papers.figures.conventional import ica_matches, ica_traces
from dripp.papers.figures.publish import publish
from dripp.recordings.files import Recording
from dripp.recordings.loading import load_runs
from dripp.report.style import styled
from dripp.results.outputs import Outputs
from dripp.workflow.job import job, parameter

with job(snakemake), styled():
    results, output = Outputs.among(snakemake.input.outputs), snakemake.output
    atoms = roles.choose(results, "evoked", parameter(snakemake, "atoms"))
    ica = compare_with_ica(results, atoms, snakemake.params.n_components, snakemake.params.seed)
    raw = load_runs(Recording(**parameter(snakemake, "recording")), Read())[0].raw
    traces = artifact_traces(results, ica, raw)
    publish(
        ica_traces(results, traces, ica.maps[ica.matches.component[:2]]),
        traces,
        results.origin,
        output.figA5,
    )
    publish(ica_matches(results, ica.matches, ica.maps), ica.matches, results.origin, output.figA6)
