from dripp.config import Decompose
from dripp.results.provenance import Record
from dripp.results.signal import Prepared
from dripp.stages.decompose import decompose
from dripp.workflow.job import job, parameter, watched

with job(snakemake, "Decomposing the signal", bars=watched()):
    settings, notes = parameter(snakemake, "settings"), list[str]()
    prepared = Prepared.load(snakemake.input.signal, snakemake.input.preparation)
    own, seed = Decompose(**settings["decompose"]), settings["seed"]
    if own.atoms:
        from dripp.results.outputs import Outputs
        from dripp.stages.reuse import code_with  # slow to import

        atoms, notes = code_with(Outputs.of_one(own.atoms), prepared, seed, snakemake.threads)
    else:
        atoms = decompose(prepared, own, seed, snakemake.threads, progress=True)
    atoms.save(snakemake.output.atoms)
    Record(settings, notes=notes).save(snakemake.output.record)
