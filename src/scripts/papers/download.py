from dripp.papers.download import download
from dripp.workflow.job import job

with job(snakemake):
    for source in ("sample", "somato"):
        print(download(source))
