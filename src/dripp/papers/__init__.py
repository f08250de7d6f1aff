"""The data sets, stand-ins, experiments and figures of the papers that dripp rebuilds."""
