from dripp.config import Decompose
from dripp.results.dictionary import SharedAtoms
from dripp.results.provenance import Record
from dripp.signal.stretches import Prepared
from dripp.stages.decompose import code_with, decompose
from dripp.workflow.job import job, parameter, watched

with job(snakemake, "Decomposing the signal", bars=watched()):
    settings, notes = parameter(snakemake, "settings"), list[str]()
    prepared = Prepared.load(snakemake.input.signal, snakemake.input.preparation)
    own, seed = Decompose(**settings["decompose"]), settings["seed"]
    if own.shared:
        shared = SharedAtoms.load(snakemake.input.shared[0])
        atoms, notes = code_with(shared, prepared, seed, snakemake.threads)
    elif own.atoms:
        from dripp.older import read_for_atoms  # slow to import

        atoms, notes = code_with(read_for_atoms(own.atoms), prepared, seed, snakemake.threads)
    else:
        atoms = decompose(prepared, own, seed, snakemake.threads, progress=True)
    atoms.save(snakemake.output.atoms)
    Record(settings, notes=notes).save(snakemake.output.record)
