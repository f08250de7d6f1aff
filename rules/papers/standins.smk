rule stand_in:
    """Simulate a recording that is not on disk, in its data set's own file layout."""
    output:
        truth="<results>/standins/{dataset}/{recording}.truth.json",
    log:
        "<results>/logs/standins/{dataset}/{recording}.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(3000),
        runtime=doubling(15),
    params:
        recording=lambda wildcards: entry(wildcards).describe(),
        settings=stage_settings("source", "stand_in"),
        seed=SETTINGS.seed,
        code=code("papers/stand_in"),
    script:
        "../../src/scripts/papers/stand_in.py"


rule stand_in_tree:
    """List a simulated BIDS tree's participants."""
    output:
        participants="<results>/standins/{dataset}/participants.tsv",
    log:
        "<results>/logs/standins/{dataset}.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(5),
    params:
        subjects=stand_in_subjects,
        code=code("papers/stand_in_tree"),
    script:
        "../../src/scripts/papers/stand_in_tree.py"


localrules:
    download,


rule download:
    """Fetch `sample` and `somato` (2.3 GB). No other rule uses the network."""
    log:
        "<results>/logs/download.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        code=code("papers/download"),
    script:
        "../../src/scripts/papers/download.py"
