"""Threads, BLAS, memory, child processes and atomic writes. The viewer uses these too."""
