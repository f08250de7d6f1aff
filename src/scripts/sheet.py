from dripp.report.atoms import sheet
from dripp.report.style import save
from dripp.results.outputs import Outputs
from dripp.workflow.job import job

with job(snakemake):
    save(sheet(Outputs.beside(snakemake.input.links)), snakemake.output, dpi=120)
