rule camcan_figure:
    """A subject's five atoms of highest alpha / mu."""
    input:
        links=lambda wildcards: of_each("links.tsv", [camcan_entry(wildcards)])[0],
        participants=stand_in_trees(),
    output:
        figure("figA{number,1[123]}", "camcan"),
    log:
        "<results>/logs/figA{number}.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        participants=lambda wildcards: str(camcan_entry(wildcards).root / "participants.tsv"),
        version=participants_version,
        atoms=named_atoms(PAPER["camcan"][0]),
        code=code("papers/camcan_figure"),
    script:
        "../../src/scripts/papers/camcan_figure.py"
