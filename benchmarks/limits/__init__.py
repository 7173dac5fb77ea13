"""Shows that no caller can stall the server: `python -m benchmarks.limits`."""

import os

# The server does the same before it loads NumPy. Idle BLAS threads spin, which would count as time spent reading.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
