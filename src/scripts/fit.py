from pathlib import Path

from dripp.config import Fit
from dripp.results.atoms import Decomposition
from dripp.results.provenance import Record, finish_times
from dripp.results.responses import find_responses
from dripp.results.signal import Prepared
from dripp.stages.fit import fit_links
from dripp.storage import load_table, write_table
from dripp.workflow.job import job, parameter

with job(snakemake, "Fitting and testing the links"):
    files, output, settings = snakemake.input, snakemake.output, parameter(snakemake, "settings")
    atoms, activations = Decomposition.load(files.atoms), load_table(files.activations)
    prepared, onsets = Prepared.load(files.signal, files.preparation), load_table(files.onsets)
    fit = Fit(**settings["fit"])
    links = fit_links(
        atoms, activations, onsets, prepared, fit, settings["seed"], snakemake.threads
    )
    links = links.named(*parameter(snakemake, "names"))
    responses = find_responses(links, atoms, activations, prepared.signal.ch_names, fit.level)
    write_table(responses, output.responses)
    links.save(output.links, output.peaks, output.intensities, output.quantiles)
    earlier = {Path(file).stem: Record.load(file) for file in files.records}
    Record(settings, follows=finish_times(earlier, "fit")).save(output.record)
