usage:
  mandatory-flags:
    desc: >-
      With no flag, the workflow rebuilds the figures of Allain et al. (ICLR 2022), from simulated
      data where the real data sets are not on disk. For your own recordings, install the package
      and run `dripp analyze` or `dripp run`.
  software-stack-deployment:
    conda: true
    singularity: false
    singularity+conda: false
  report: true
