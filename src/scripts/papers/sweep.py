from dripp.papers.experiments.synthetic import sweep
from dripp.papers.settings import Paper
from dripp.storage import write_table
from dripp.workflow.job import job, parameter

with job(snakemake):
    settings, shard = Paper(**parameter(snakemake, "settings")), int(snakemake.wildcards.shard)
    write_table(
        sweep(settings, snakemake.params.seed, shard).assign(origin="simulated"),
        snakemake.output.runs,
    )
