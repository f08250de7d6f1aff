rule stand_in:
    """Simulate a recording that is not on disk, in its data set's own file layout."""
    output:
        signal="<results>/standins/{name}.fif",
        truth="<results>/studies/truth/{name}.json",
    log:
        "<results>/logs/standins/{name}.log",
    wildcard_constraints:
        name=one_of(STAND_INS),
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(3000),
        runtime=doubling(15),
    params:
        simulation=lambda wildcards: simulation(wildcards.name),
        code=CODE,
    script:
        "../../src/scripts/papers/stand_in.py"


rule stand_in_sidecars:
    """Describe a simulated recording as BIDS does."""
    input:
        signal="<results>/standins/{stem}_meg.fif",
    output:
        events="<results>/standins/{stem}_events.tsv",
        channels="<results>/standins/{stem}_channels.tsv",
        description="<results>/standins/{stem}_meg.json",
    log:
        "<results>/logs/standins/{stem}_sidecars.log",
    wildcard_constraints:
        stem=one_of(name.removesuffix("_meg") for name in STAND_INS),
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(5),
    params:
        simulation=lambda wildcards: simulation(f"{wildcards.stem}_meg"),
        code=CODE,
    script:
        "../../src/scripts/papers/stand_in_sidecars.py"


rule stand_in_tree:
    """List a simulated BIDS tree's participants."""
    output:
        participants="<results>/standins/{dataset}/participants.tsv",
        description="<results>/standins/{dataset}/dataset_description.json",
    log:
        "<results>/logs/standins/{dataset}.log",
    wildcard_constraints:
        dataset=one_of({each.key[0]: None for each in SIMULATED}),
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(5),
    params:
        subjects=stand_in_subjects,
        code=CODE,
    script:
        "../../src/scripts/papers/stand_in_tree.py"


localrules:
    download,


rule download:
    """Fetch `sample` and `somato` (2.3 GB). No other rule uses the network.

    They are no outputs, since Snakemake deletes a rule's outputs before it runs it.
    """
    log:
        "<results>/logs/download.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        code=CODE,
    script:
        "../../src/scripts/papers/download.py"
