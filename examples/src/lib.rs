//! The programs are in `examples/`. This library only has the manual's code compiled as doctests.

macro_rules! pages {
    ($($module:ident: $path:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!(concat!("../../", $path))]
        mod $module {}
    )*};
}

pages! {
    readme: "README.md",
    objectives: "docs/objectives.md",
    matrices: "docs/matrices.md",
    methods: "docs/methods.md",
    fitting: "docs/fitting.md",
    uncertainty: "docs/uncertainty.md",
    constraints: "docs/constraints.md",
    searching: "docs/searching.md",
    verdicts: "docs/verdicts.md",
    large_problems: "docs/large-problems.md",
    platforms: "docs/platforms.md",
    comparing: "docs/comparing.md",
    saving: "docs/saving.md",
    migrating: "docs/migrating.md",
    architecture: "docs/architecture.md",
}
