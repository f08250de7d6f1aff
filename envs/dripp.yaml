# For `snakemake --software-deployment-method conda`. `make` uses .venv instead.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
