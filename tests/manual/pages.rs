//! Makes every Rust block of the README and of `docs/` a doctest.

macro_rules! pages {
    ($($name:ident: $path:literal),* $(,)?) => {
        $(
            #[cfg(doctest)]
            #[doc = include_str!(concat!("../../", $path))]
            mod $name {}
        )*

        #[test]
        fn no_page_is_left_out() -> std::io::Result<()> {
            for entry in std::fs::read_dir("docs")? {
                let page = format!("docs/{}", entry?.file_name().display());
                assert!(!page.ends_with(".md") || [$($path),*].contains(&page.as_str()), "{page}");
            }
            Ok(())
        }
    };
}

pages! {
    readme: "README.md",
    architecture: "docs/architecture.md",
    benchmarks: "docs/benchmarks.md",
    coming_from: "docs/coming-from.md",
    cluster: "docs/cluster.md",
    contributing: "docs/CONTRIBUTING.md",
    fits: "docs/fits.md",
    frank_wolfe: "docs/frank-wolfe.md",
    glossary: "docs/glossary.md",
    language: "docs/language.md",
    methods: "docs/methods.md",
    nl: "docs/nl.md",
    optimality: "docs/optimality.md",
    parts: "docs/parts.md",
    penalty_barrier: "docs/penalty-barrier.md",
    results: "docs/results.md",
    solvers: "docs/solvers.md",
    time: "docs/time.md",
    troubleshooting: "docs/troubleshooting.md",
}
