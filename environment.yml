# The conda route. A test keeps this list in step with pyproject.toml.
name: ttcore
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - jsonschema>=4.18
  - matplotlib-base>=3.9 # without Qt
  - numpy>=2.0
  - pandas>=2.2.2
  - psutil>=5.9
  - pyyaml>=6.0
  - scipy>=1.13
  - tabulate>=0.9
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:
      - pylatexenc>=2.11
      - snakemake[reports]>=9.20,<10
      - tensorly>=0.9
