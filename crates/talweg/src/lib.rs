//! Automatic-differentiation-first optimisation.
