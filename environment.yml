# The compiled stack that its makers do not put on PyPI. All else comes from there: `make setup`.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11
  - petsc=*=real*
  # Unlike Open MPI's, its launcher waits for a stopped run to write its checkpoint.
  - mpich
  - c-compiler
  - pip
