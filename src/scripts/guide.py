from dripp.config import Fit
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.results.patterns import Patterns
from dripp.results.provenance import Record
from dripp.signal.stretches import Prepared
from dripp.storage import load_table
from dripp.vocabulary import WAVE_COLUMNS
from dripp.workflow.job import job, parameter

with job(snakemake):
    files, settings = snakemake.input, parameter(snakemake, "settings")
    atoms, waves = Decomposition.load(files.learnt), Patterns.of([], WAVE_COLUMNS)
    if settings:
        from dripp.stages.guide import guide  # slow to import

        prepared, fit = Prepared.load(files.signal, files.preparation), Fit(**settings["fit"])
        design = prepared.preparation.design(load_table(files.onsets), fit)
        artifacts = Artifacts.load(files.artifacts)
        atoms, waves = guide(atoms, artifacts, prepared, design, fit, settings["seed"])
    waves.save(snakemake.output.waves)
    atoms.save(snakemake.output.atoms)
    Record(settings).save(snakemake.output.record)
