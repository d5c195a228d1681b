# conda env create -f environment.yml, from the checkout.
# The lines marked RAPIDS need that channel, and are untried. Without them the rest is solved and run in CI.
name: gpubridge
channels:
  - rapidsai  # RAPIDS
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - cuda-version>=13.0,<=13.3  # for CUDA 12, which is untried: >=12.2,<=12.9
  - cudf=26.10  # RAPIDS
  - cugraph=26.10  # RAPIDS
  - dask-cuda=26.10  # RAPIDS
  - cupy>=14.0.1,!=14.1.0
  - numba>=0.61,<0.65
  - numpy>=2.0,<3
  - pip
  - pip:
      - .
