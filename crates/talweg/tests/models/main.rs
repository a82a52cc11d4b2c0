//! What a model may hold beside elementary functions: a user's own, inner roots, matrices and complex numbers.

mod custom;
mod roots;
mod spellings;
mod support;
