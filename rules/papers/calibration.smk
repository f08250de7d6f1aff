rule calibration_shard:
    """Measure the test's error rates and the intervals' coverage, in some of the cases."""
    output:
        rates="<results>/studies/calibration-{shard}.tsv",
    log:
        "<results>/logs/calibration-{shard}.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        n_simulations=CALIBRATION.n_simulations,
        n_recordings=CALIBRATION.n_recordings,
        n_shards=CALIBRATION.n_shards,
        seed=SETTINGS.seed,
        code=CODE,
    script:
        "../../src/scripts/papers/calibration_shard.py"


rule calibration:
    """Join and draw the error rates and the coverage."""
    input:
        rates=calibration_shards(),
    output:
        calibration=figure("calibration"),
    log:
        "<results>/logs/calibration.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        code=CODE,
    script:
        "../../src/scripts/papers/calibration.py"
