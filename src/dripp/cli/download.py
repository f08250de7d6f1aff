"""`dripp download`: fetch the public data sets that a config names."""

from argparse import Namespace

from dripp.cli.run import named_config
from dripp.errors import InputError
from dripp.recordings import eegbci
from dripp.workflow.config_file import load_config


def execute(arguments: Namespace) -> None:
    datasets = load_config(named_config(arguments.config)).datasets.values()
    public = [dataset for dataset in datasets if dataset.source not in ("files", "bids")]
    if not public:
        raise InputError(
            f"{arguments.config} names only your own files: there is nothing to fetch."
        )
    for dataset in public:
        if dataset.source == "eegbci":
            print(f"eegbci is under {eegbci.download(dataset)}")
        else:
            from dripp.papers.download import fetch_or_explain

            print(fetch_or_explain(dataset.source))
