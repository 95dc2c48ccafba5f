# conda env create -f environment.yml
# The dependencies are those of pyproject.toml; tests/test_packaging.py keeps the two alike.
name: lkpert
channels:
  - conda-forge
dependencies:
  - python>=3.10
  - c-compiler
  - pip
  - charset-normalizer>=3.0
  - cloudpickle>=2.2
  - ipykernel>=6.17
  - ipywidgets>=7.7
  - joblib>=1.4
  - jupyterlab>=4.0
  - matplotlib>=3.8
  - numpy>=1.26.1
  - openpyxl>=3.0.10
  - pandas>=2.2.1
  - papermill>=2.6
  - platformdirs>=3.0
  - psutil>=5.9
  - requests>=2.31
  - scipy>=1.11.1
  - seaborn>=0.13.2
  - tqdm>=4.64
  - typer>=0.18
  - pip:
      - -e .[dev]
