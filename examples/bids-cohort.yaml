# Every subject of a BIDS tree: dripp run examples/bids-cohort.yaml --out DIR --profile slurm
datasets:
  faces:
    source: bids
    root: path/to/bids
    tasks: [faces]
    exclude: [sub-07]
    drivers:
      face: ["face/*"] # by trial_type, or by value
      scrambled: ["scrambled/*"]
    fit: {support: [0, 0.8]}
