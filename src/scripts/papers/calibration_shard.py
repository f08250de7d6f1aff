from dripp.papers.experiments.calibration import study
from dripp.storage import write_table
from dripp.workflow.job import job

with job(snakemake):
    params, shard = snakemake.params, int(snakemake.wildcards.shard)
    rates = study(params.n_simulations, params.n_recordings, params.seed, shard, params.n_shards)
    write_table(rates.assign(origin="simulated"), snakemake.output.rates)
