from dripp.config import Decompose
from dripp.results.provenance import Record
from dripp.results.signal import Prepared
from dripp.stages.decompose import decompose
from dripp.workflow.job import job, parameter, watched

with job(snakemake, "Learning the atoms", bars=watched()):
    settings = parameter(snakemake, "settings")
    prepared = Prepared.load(snakemake.input.signal, snakemake.input.preparation)
    atoms = decompose(
        prepared, Decompose(**settings["decompose"]), settings["seed"], snakemake.threads, True
    )
    atoms.save(snakemake.output.atoms)
    Record(settings).save(snakemake.output.record)
