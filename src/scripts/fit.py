from pathlib import Path

from dripp.config import Fit
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.results.provenance import Record, finish_times
from dripp.signal.stretches import Prepared
from dripp.stages.fit import facts_of_fit, fit
from dripp.storage import load_table
from dripp.workflow.job import job, parameter

with job(snakemake, "Fitting and testing the links"):
    files, output, settings = snakemake.input, snakemake.output, parameter(snakemake, "settings")
    prepared, own = Prepared.load(files.signal, files.preparation), Fit(**settings["fit"])
    onsets, others = load_table(files.onsets), load_table(files.others)
    design = prepared.preparation.design(onsets, own, others=others)
    links, notes = fit(
        Decomposition.load(files.atoms),
        load_table(files.activations),
        Artifacts.load(files.artifacts),
        design,
        prepared,
        own,
        settings["seed"],
        parameter(snakemake, "names"),
        snakemake.threads,
    )
    links.save(output.links, output.peaks, output.intensities, output.quantiles)
    earlier = {Path(file).stem: Record.load(file) for file in files.records}
    follows = finish_times(earlier, "fit")
    Record(settings, follows=follows, notes=notes, **facts_of_fit(design)).save(output.record)
