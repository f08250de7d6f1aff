from dripp.papers.download import download
from dripp.workflow.job import job

with job(snakemake, bars=True):
    for source in ("sample", "somato"):
        print(download(source))
