rule companions:
    """The experiments of the other engines' papers."""
    input:
        figure_files(companion_figures()),


rule corruption:
    """Alpha-stable CSC: learn from trials of which some are corrupted."""
    output:
        figure("robust_corruption"),
    log:
        "<results>/logs/corruption.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(3000),
        runtime=doubling(30),
    params:
        settings=companion_settings("n_trials", "n_seeds"),
        seed=SETTINGS.seed,
        code=CODE,
    script:
        "../../src/scripts/papers/corruption.py"


rule lfp:
    """Alpha-stable CSC: learn from an LFP with its artifacts left in."""
    input:
        lfp=inputs.declarable(lfp_files()),
    output:
        figure("robust_lfp"),
    log:
        "<results>/logs/lfp.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(3000),
        runtime=doubling(30),
    params:
        settings=companion_settings("lfp", "simulated_duration"),
        data=lambda wildcards: inputs.fingerprint(lfp_files()),
        seed=SETTINGS.seed,
        code=CODE,
    script:
        "../../src/scripts/papers/lfp.py"


rule spindles:
    """Marked point process: detect sleep spindles, and score them."""
    input:
        excerpts=inputs.declarable(dreams_files()),
    output:
        figure("mpp_spindles"),
    log:
        "<results>/logs/spindles.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(3000),
        runtime=doubling(30),
    params:
        settings=companion_settings("dreams", "simulated_duration"),
        data=lambda wildcards: inputs.fingerprint(dreams_files()),
        seed=SETTINGS.seed,
        code=CODE,
    script:
        "../../src/scripts/papers/spindles.py"


rule recovery:
    """Rank-1 CSC: recover known atoms from more and more channels."""
    output:
        figure("rank1_recovery"),
    log:
        "<results>/logs/recovery.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(3000),
        runtime=doubling(30),
    params:
        settings=companion_settings("n_trials", "n_seeds", "noise_levels"),
        seed=SETTINGS.seed,
        code=CODE,
    script:
        "../../src/scripts/papers/recovery.py"
