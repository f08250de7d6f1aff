import pandas as pd

from dripp.report.style import save, styled
from dripp.storage import load_table, write_table
from dripp.validation.figure import validation_figure
from dripp.workflow.job import job

with job(snakemake), styled():
    table = pd.concat(map(load_table, snakemake.input.tables), ignore_index=True)
    save(validation_figure(table), snakemake.output.images)
    write_table(table, snakemake.output.table)
