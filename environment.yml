# conda env create -f environment.yml, from the checkout
name: gpubridge
channels: [rapidsai, conda-forge, nodefaults]
dependencies:
  - python=3.11
  - cuda-version>=12.2,<=12.9  # for CUDA 13: >=13.0,<=13.3
  - cudf=26.10
  - cugraph=26.10
  - dask-cuda=26.10
  - cupy>=14.0.1,!=14.1.0
  - numba>=0.61,<0.65
  - numpy>=2.0,<3
  - pip
  - pip:
      - .
