"""The driven point process: model, solvers, simulation and significance. Arrays only."""
