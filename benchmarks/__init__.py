"""Run each as `python -m benchmarks.<name>`."""

import os

# As the heatrig command does: on small arrays, idle BLAS threads only add processor time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
