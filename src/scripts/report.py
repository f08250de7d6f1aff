from pathlib import Path

from matplotlib.figure import Figure

from dripp.report import measures
from dripp.report.atoms import SHEET_DPI, sheet
from dripp.report.cautions import with_notes
from dripp.report.pages import write_recording
from dripp.report.style import save, styled
from dripp.results.outputs import Outputs
from dripp.signal.raws import write_evokeds
from dripp.storage import write_json
from dripp.workflow.job import job

with job(snakemake, "Writing the report"), styled():
    results, output = Outputs.among(snakemake.input.outputs), snakemake.output
    save(sheet(results, Figure()), [output.pdf, output.png], SHEET_DPI)
    for folder in output.measures:
        measures.save(results.scores, results.views.scores, Path(folder))
    write_evokeds(results.evokeds(), output.averages)
    write_json(with_notes(results), output.settings)
    write_recording(results, output.page, Path(output.png).read_bytes())
