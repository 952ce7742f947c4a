"""whalemse does its own parallel work, so the libraries of linear algebra get one thread in each process."""

# Each library reads its variable as it loads. VECLIB is Apple's Accelerate, which NumPy uses on macOS.
SINGLE_THREADED = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
