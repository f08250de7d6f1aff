from dripp.papers.experiments import roles
from dripp.papers.experiments.reproduction import table_1
from dripp.results.outputs import Outputs
from dripp.storage import write_table
from dripp.workflow.job import job, parameter

with job(snakemake):
    results = Outputs.among(snakemake.input.outputs)
    atoms = roles.choose(results, "evoked", parameter(snakemake, "atoms"))
    write_table(table_1(results, atoms), snakemake.output.table)
