# DOLFINx for macOS and ARM, where its wheel does not run. This file is untested.
#   conda env create -f docker/environment.yml && conda activate hyperbar && make demo
name: hyperbar
channels:
  - conda-forge
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - petsc4py
  - mpich
  - c-compiler
  - h5py
  - scipy
  - make
  - pip
