# conda env create -f environment.yml, from the top of the clone.
# Conda supplies Python, and pip the same pinned packages that reproduce.py installs.
name: batchlab
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[test]
