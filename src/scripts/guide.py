from dripp.config import Fit, Read
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.results.patterns import Patterns
from dripp.results.provenance import Record
from dripp.signal.stretches import Prepared
from dripp.storage import empty_table, load_table, write_table
from dripp.vocabulary import RHYTHM_COLUMNS, WAVE_COLUMNS
from dripp.workflow.job import job, parameter

with job(snakemake):
    files, settings = snakemake.input, parameter(snakemake, "settings")
    atoms, waves = Decomposition.load(files.learnt), Patterns.of([], WAVE_COLUMNS)
    rhythms, notes = empty_table(RHYTHM_COLUMNS), []
    if settings:  # these are slow to import
        from dripp.recordings.files import Recording
        from dripp.recordings.loading import load_runs
        from dripp.stages.above_lowpass import notes_above_lowpass
        from dripp.stages.guide import guide

        prepared, fit = Prepared.load(files.signal, files.preparation), Fit(**settings["fit"])
        design = prepared.preparation.design(load_table(files.onsets), fit)
        artifacts = Artifacts.load(files.artifacts)
        atoms, waves, rhythms = guide(atoms, artifacts, prepared, design, fit, settings["seed"])
        runs = load_runs(Recording(**parameter(snakemake, "recording")), Read(**settings["read"]))
        notes = notes_above_lowpass(runs, prepared, design, fit, settings["seed"])
    waves.save(snakemake.output.waves)
    write_table(rhythms, snakemake.output.rhythms)
    atoms.save(snakemake.output.atoms)
    Record(settings, notes=notes).save(snakemake.output.record)
