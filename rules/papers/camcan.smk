rule camcan_figure:
    """A subject's five atoms of highest alpha / mu."""
    input:
        outputs=lambda wildcards: outputs_of(camcan_entry(wildcards)),
        participants=lambda wildcards: participant_files([camcan_entry(wildcards)]),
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
        participants=lambda wildcards: str(camcan_entry(wildcards).participants),
        data=participants_digest,
        atoms=named_atoms(PAPER["camcan"][0]),
        code=CODE,
    script:
        "../../src/scripts/papers/camcan_figure.py"
