from dripp.analysis.results import Results
from dripp.experiments import roles
from dripp.experiments.reproduction import table_1
from dripp.storage import write_table
from dripp.workflow.job import job, parameter

with job(snakemake):
    results = Results.beside(snakemake.input.links)
    atoms = roles.choose(results, "evoked", parameter(snakemake, "atoms"))
    write_table(table_1(results, atoms), snakemake.output.table)
