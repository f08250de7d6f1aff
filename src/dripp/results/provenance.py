"""What each stage was run with."""

from importlib import metadata


def package_versions() -> dict[str, str]:
    names = (
        "dripp",
        "numpy",
        "scipy",
        "numba",
        "mne",
        "mne-bids",
        "alphacsc",
        "pandas",
        "snakemake",
    )
    return {name: metadata.version(name) for name in names}
