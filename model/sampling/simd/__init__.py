"""Arithmetic on sixteen numbers at once (SIMD), from which the compiled kernels are built."""
