from dripp.config import Fit
from dripp.results.atoms import Decomposition
from dripp.results.provenance import Record
from dripp.results.signal import Prepared
from dripp.storage import load_table
from dripp.workflow.job import job, parameter

with job(snakemake):
    files, settings = snakemake.input, parameter(snakemake, "settings")
    atoms = Decomposition.load(files.learnt)
    if settings:
        from dripp.stages.guide import add_guided_atoms  # slow to import

        prepared, onsets = Prepared.load(files.signal, files.preparation), load_table(files.onsets)
        atoms = add_guided_atoms(atoms, prepared, onsets, Fit(**settings["fit"]), settings["seed"])
    atoms.save(snakemake.output.atoms)
    Record(settings).save(snakemake.output.record)
