from pathlib import Path

from dripp.config import Fit
from dripp.results.atoms import Decomposition
from dripp.results.provenance import Record, finish_times
from dripp.results.signal import Preparation
from dripp.stages.fit import fit_links
from dripp.storage import load_table
from dripp.workflow.job import job, parameter

with job(snakemake, "Fitting and testing the links"):
    files, output, settings = snakemake.input, snakemake.output, parameter(snakemake, "settings")
    links = fit_links(
        Decomposition.load(files.atoms),
        load_table(files.activations),
        load_table(files.onsets),
        Preparation.load(files.preparation),
        Fit(**settings["fit"]),
        settings["seed"],
    ).named(*parameter(snakemake, "names"))
    links.save(output.links, output.peaks, output.intensities, output.quantiles)
    earlier = {Path(file).stem: Record.load(file) for file in files.records}
    Record(settings, follows=finish_times(earlier)).save(output.record)
