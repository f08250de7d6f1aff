from dripp.results.annotations import write_annotations
from dripp.storage import load_table
from dripp.workflow.job import job

with job(snakemake):
    activations, run = load_table(snakemake.input.activations), int(snakemake.wildcards.run)
    write_annotations(activations, run, snakemake.output.annotations)
