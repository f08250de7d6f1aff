from dripp.config import Decompose
from dripp.results.signal import Preparation, load_stretches, open_signal
from dripp.stages.decompose import decompose
from dripp.workflow.job import job, parameter

with job(snakemake, "Learning the atoms", bars=True):
    preparation = Preparation.load(snakemake.input.preparation)
    signals = load_stretches(open_signal(snakemake.input.signal), preparation)
    settings = Decompose(**parameter(snakemake, "settings")["decompose"])
    atoms = decompose(
        signals, preparation, settings, snakemake.params.seed, snakemake.threads, True
    )
    atoms.save(snakemake.output.atoms)
