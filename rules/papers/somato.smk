rule fig5:
    """The blink, the mu-wave and the alpha-wave."""
    input:
        outputs=outputs_of(*PAPER["somato"]),
    output:
        figure("fig5"),
    log:
        "<results>/logs/fig5.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        kind="induced",
        atoms=named_atoms(PAPER["somato"][0]),
        code=CODE,
    script:
        "../../src/scripts/papers/atom_columns.py"


rule time_frequency:
    """Show the induced response in the usual way."""
    input:
        outputs=outputs_of(*PAPER["somato"]),
    output:
        figure("figA9"),
    log:
        "<results>/logs/time_frequency.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        code=CODE,
    script:
        "../../src/scripts/papers/time_frequency.py"


rule dipoles:
    """Locate the mu-waves."""
    input:
        anatomy=lambda wildcards: recording_files(PAPER["somato"][0], anatomy),
        outputs=outputs_of(*PAPER["somato"]),
    output:
        figure("figA10"),
    log:
        "<results>/logs/dipoles.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        root=lambda wildcards: str(PAPER["somato"][0].root),
        signal=lambda wildcards: str(PAPER["somato"][0].recording.runs[0]),
        data=lambda wildcards: anatomy(PAPER["somato"][0]).digest(),
        atoms=named_atoms(PAPER["somato"][0]),
        code=CODE,
    script:
        "../../src/scripts/papers/dipoles.py"


rule rank1_somato:
    """Rank-1 CSC: time against channels, and the mu-wave."""
    input:
        anatomy=lambda wildcards: recording_files(PAPER["somato"][0], anatomy),
        outputs=outputs_of(*PAPER["somato"]),
    output:
        scaling=figure("rank1_scaling"),
        mu_wave=figure("rank1_mu_wave"),
    log:
        "<results>/logs/rank1_somato.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(3000),
        runtime=doubling(30),
    params:
        root=lambda wildcards: str(PAPER["somato"][0].root),
        signal=lambda wildcards: str(PAPER["somato"][0].recording.runs[0]),
        data=lambda wildcards: anatomy(PAPER["somato"][0]).digest(),
        atoms=named_atoms(PAPER["somato"][0]),
        seed=SETTINGS.seed,
        code=CODE,
    script:
        "../../src/scripts/papers/rank1_somato.py"
