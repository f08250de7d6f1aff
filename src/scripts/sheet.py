from matplotlib.figure import Figure

from dripp.report.atoms import SHEET_DPI, sheet
from dripp.report.style import save, styled
from dripp.results.outputs import Outputs
from dripp.workflow.job import job

with job(snakemake), styled():
    save(sheet(Outputs.among(snakemake.input.outputs), Figure()), snakemake.output, SHEET_DPI)
