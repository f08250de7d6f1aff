rule calibration:
    """Measure the test's error rates and the intervals' coverage."""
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
        n_simulations=CALIBRATION.n_simulations,
        seed=SETTINGS.seed,
        code=code("papers/calibration"),
    script:
        "../../src/scripts/papers/calibration.py"
