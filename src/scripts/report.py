from pathlib import Path

from dripp.report.cautions import with_notes
from dripp.report.recording_page import write_report
from dripp.results.outputs import Outputs
from dripp.storage import write_json
from dripp.workflow.job import job

with job(snakemake, "Writing the report"):
    results = Outputs.among(snakemake.input.outputs)
    write_json(with_notes(results), snakemake.output.settings)
    write_report(results, snakemake.output.page, Path(snakemake.input.sheet).read_bytes())
