from pathlib import Path

import pandas as pd

from dripp.papers.experiments import roles
from dripp.papers.experiments.reproduction import of_recording, of_synthetic_study
from dripp.results.outputs import Outputs
from dripp.storage import load_table, read_json, write_table
from dripp.workflow.job import job, parameter

with job(snakemake):
    tables = {Path(path).stem: load_table(path) for path in snakemake.input.tables}
    truths, parts = iter(snakemake.input.truths), [of_synthetic_study()]
    for links, about in zip(snakemake.input.links, parameter(snakemake, "about"), strict=True):
        results = Outputs.read(Path(links).parent)
        kind = {"sample": "evoked", "somato": "induced"}.get(about["source"])
        atoms = roles.choose(results, kind, about["atoms"]) if kind else {}
        truth = read_json(next(truths))["sources"] if about["simulated"] else {}
        parts.append(of_recording(results, about["source"], atoms, truth, tables))
    write_table(pd.concat(parts), snakemake.output.table)
