# For `snakemake --software-deployment-method conda`; `make` uses .venv instead.
# Jobs find dripp itself beside Snakemake, so install it there with `pip install .`.
# Snakemake copies this file elsewhere, so it cannot refer to requirements.txt.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - alphacsc==0.4.1
      - antio==0.7.1
      - charset-normalizer==3.5.3
      - clevercsv==0.8.5
      - curryreader==0.1.2
      - defusedxml==0.7.1
      - filelock==4.6.2
      - lazy-loader==0.6
      - matplotlib==3.11.2
      - mffpy==0.11.0
      - mne==1.13.2
      - mne-bids==0.20.0
      - nibabel==5.5.0
      - numba==0.68.1
      - numpy==2.3.5
      - openpyxl==3.1.5
      - pandas==2.3.3
      - platformdirs==4.16.0
      - pydantic==2.14.4
      - pymatreader==1.3.2
      - pyxdf==1.17.5
      - pyyaml==6.0.5
      - scikit-learn==1.9.1
      - scipy==1.17.1
      - seaborn==0.13.2
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
