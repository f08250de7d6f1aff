from dripp.analysis.results import Results
from dripp.figures.atoms import sheet
from dripp.figures.style import save
from dripp.workflow.job import job

with job(snakemake):
    save(sheet(Results.beside(snakemake.input.links)), snakemake.output, dpi=120)
