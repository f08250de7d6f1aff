rule synthetic_figures:
    """Illustrate the method, and draw single fits and their convergence."""
    output:
        fig1=figure("fig1"),
        fig2=figure("fig2"),
        convergence=figure("convergence"),
    log:
        "<results>/logs/synthetic_figures.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        settings=paper_settings("durations", "fractions"),
        seed=SETTINGS.seed,
        code=CODE,
    script:
        "../../src/scripts/papers/synthetic_figures.py"


rule sweep:
    """Fit one shard of the synthetic study."""
    output:
        runs="<results>/studies/sweep-{shard}.tsv",
    log:
        "<results>/logs/sweep-{shard}.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        settings=paper_settings("durations", "fractions", "n_seeds", "n_shards"),
        seed=SETTINGS.seed,
        code=CODE,
    script:
        "../../src/scripts/papers/sweep.py"


rule sweep_figures:
    """Draw the synthetic study's error and time."""
    input:
        runs=sweep_shards(),
    output:
        fig3=figure("fig3"),
        figA1=figure("figA1"),
        figA2=figure("figA2"),
    log:
        "<results>/logs/sweep_figures.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        code=CODE,
    script:
        "../../src/scripts/papers/sweep_figures.py"
