//! A study on one web page.

use std::io;
use std::path::{Path, PathBuf};

use crate::results::{heat_title, run_table};
use crate::{Measure, Results, Run, text};

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8"/>
<meta name="viewport" content="width=device-width, initial-scale=1"/>
<title>Comparison of methods</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 1500px; margin: 2em auto; padding: 0 1em }
p { max-width: 52em }
.table { overflow-x: auto; margin: 1em 0 }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .2em .6em; text-align: right; white-space: nowrap; border-bottom: 1px solid #ddd }
th { border-bottom-color: #222 }
.text { text-align: left }
svg { max-width: 100%; height: auto }
summary { cursor: pointer }
summary span { color: #666 }
</style>
</head>
<body>
<h1>Comparison of methods</h1>
"#;

/// A study of more starts than this folds each one's plots away.
const MOST_UNFOLDED: usize = 6;

impl Results {
    /// The ranking, the profiles and every run's table and plots, as one page that needs no other
    /// file.
    pub fn html(&self) -> String {
        let (relative, absolute) = (self.judge.relative, self.judge.absolute);
        let rule = format!(
            "<p>A run is solved if f at the point returned is within {relative:e}·|f*| + {absolute:e} of a minimum f*: a known one, or else \
             the best value that any method reached from that start. A wrong claim is a run that is not solved although its method said \
             that it converged, if only to another local minimum.</p>\n<p>Cost counts the calls made until an acceptable value was first \
             seen, with a Hessian as n calls. Time is the median of the repeats of the whole run. Ratios to the best method are \
             geometric means over the runs that a method solved.</p>\n"
        );
        let profiles = [
            self.performance_profile(Measure::Cost),
            self.performance_profile(Measure::Time),
            self.data_profile(),
        ];
        [
            HEAD,
            &rule,
            "<h2>Ranking</h2>\n",
            &self.ranking().html(0),
            "<h2>Profiles</h2>\n",
            &profiles.map(|profile| profile.svg()).concat(),
            "<h2>Runs</h2>\n",
            &self
                .heats()
                .map(|runs| self.section(runs))
                .collect::<String>(),
            "</body>\n</html>\n",
        ]
        .concat()
    }

    fn section(&self, runs: &[Run]) -> String {
        let (problem, start) = (&runs[0].problem, runs[0].start);
        let has_values = runs.iter().any(|run| !run.records.is_empty());
        let errors = self
            .error_plot(problem, start)
            .filter(|_| has_values)
            .map(|plot| plot.svg() + &plot.against_evaluations().svg());
        format!(
            "<details{}><summary>{} <span>(n = {}; solved by {} of {})</span></summary>\n{}{}{}</details>\n",
            if self.heats().len() <= MOST_UNFOLDED {
                " open=\"\""
            } else {
                ""
            },
            text::html(&heat_title(&runs[0])),
            runs[0].variables,
            runs.iter().filter(|run| run.solved).count(),
            runs.len(),
            run_table(runs).html(2),
            errors.unwrap_or_default(),
            self.path_svg(problem, start).unwrap_or_default(),
        )
    }

    /// Writes the page as `index.html` in `folder`, which is made if need be, with every run in
    /// `runs.csv` and the ranking in `ranking.md`. Returns the page's path.
    ///
    /// # Errors
    /// If the folder or a file cannot be written; the error names it.
    pub fn write(&self, folder: impl AsRef<Path>) -> io::Result<PathBuf> {
        let folder = folder.as_ref();
        let naming = |path: &Path, error: io::Error| {
            io::Error::new(
                error.kind(),
                format!("cannot write {}: {error}", path.display()),
            )
        };
        std::fs::create_dir_all(folder).map_err(|error| naming(folder, error))?;
        for (name, contents) in [
            ("index.html", self.html()),
            ("runs.csv", self.table().csv()),
            ("ranking.md", self.ranking().markdown()),
        ] {
            let path = folder.join(name);
            std::fs::write(&path, contents).map_err(|error| naming(&path, error))?;
        }
        Ok(folder.join("index.html"))
    }
}
