rule fig4:
    """The heartbeat, the blink, and each driver's best atom."""
    input:
        outputs=outputs_of(*PAPER["sample"]),
    output:
        figure("fig4"),
    log:
        "<results>/logs/fig4.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        kind="evoked",
        atoms=named_atoms(PAPER["sample"][0]),
        code=CODE,
    script:
        "../../src/scripts/papers/atom_columns.py"


rule sensitivity:
    """Vary the threshold and the support, with both solvers."""
    input:
        outputs=outputs_of(*PAPER["sample"]),
    output:
        figA3=figure("figA3"),
        figA4=figure("figA4"),
    log:
        "<results>/logs/sensitivity.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        settings=paper_settings("percentiles", "upper_bounds"),
        atoms=named_atoms(PAPER["sample"][0]),
        code=CODE,
    script:
        "../../src/scripts/papers/sensitivity.py"


rule ica:
    """Compare the atoms with independent components."""
    input:
        recording=recording_files(PAPER["sample"][0], inputs.for_onsets),
        outputs=outputs_of(*PAPER["sample"]),
    output:
        figA5=figure("figA5"),
        figA6=figure("figA6"),
    log:
        "<results>/logs/ica.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        recording=lambda wildcards: PAPER["sample"][0].describe(),
        n_components=PAPER_SETTINGS.n_components,
        atoms=named_atoms(PAPER["sample"][0]),
        seed=SETTINGS.seed,
        code=CODE,
    script:
        "../../src/scripts/papers/ica.py"


rule evoked:
    """Average the signal after each driver."""
    input:
        outputs=outputs_of(*PAPER["sample"]),
    output:
        figA7=figure("figA7"),
        figA8=figure("figA8"),
    log:
        "<results>/logs/evoked.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        code=CODE,
    script:
        "../../src/scripts/papers/evoked.py"


rule table1:
    """The paper's t-tests, beside the surrogate test."""
    input:
        outputs=outputs_of(*PAPER["sample"]),
    output:
        table=table("table1"),
    log:
        "<results>/logs/table1.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        atoms=named_atoms(PAPER["sample"][0]),
        code=CODE,
    script:
        "../../src/scripts/papers/table1.py"
