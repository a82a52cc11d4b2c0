//! SIMD vector kernels and reusable factorisations.
