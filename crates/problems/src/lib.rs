//! Standard test problems, each written once as a generic function.
