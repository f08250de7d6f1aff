from pathlib import Path

from dripp.recordings.files import Recording
from dripp.workflow.job import job, parameter
from dripp.workflow.summary import Finished, check_drivers, write_summary

with job(snakemake):
    cohort = parameter(snakemake, "cohort")
    finished = [
        Finished(Recording.model_validate_json(text), Path(folder))
        for folder, text in cohort["recordings"].items()
    ]
    participants = {name: Path(path) for name, path in cohort["participants"].items()}
    results = Path(snakemake.output.links).parent
    for folder in snakemake.output.measures:
        Path(folder).mkdir(parents=True, exist_ok=True)
    check_drivers(results, finished, cohort["drivers"])
    write_summary(results, finished, [], participants, cohort["levels"])
