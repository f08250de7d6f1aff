"""`dripp demo`: a first report, on simulated data."""

from argparse import Namespace

import mne
from threadpoolctl import threadpool_limits

from dripp import demo
from dripp.api import run_stages
from dripp.request import read_request
from dripp.results.folders import replacing
from dripp.results.layout import REPORT


def execute(arguments: Namespace) -> None:
    print(demo.TRUTH, "Analysing it. A first run compiles for a minute.", sep="\n", flush=True)
    options: dict[str, object] = {
        "drivers": demo.DRIVERS,
        "contrasts": [("target", "standard")],
        "n_atoms": 8,
    }
    options["measures"] = {"P3": {"channels": ["Pz"], "window": (0.3, 0.5)}}
    with replacing(arguments.out) as draft, mne.use_log_level("error"), threadpool_limits(1):
        request = read_request(demo.simulate(), None, 0, None, options)
        recording = request.recording.model_copy(update={"name": "demo", "origin": "simulated"})
        results = run_stages(request._replace(recording=recording), None)
        results.write(draft)
        results.report(draft / REPORT)
    print(f"\n{results}\n\nReport: {arguments.out.absolute() / REPORT}")
