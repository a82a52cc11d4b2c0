//! A study on one web page.

use std::io;
use std::path::{Path, PathBuf};

use super::tables::{heat_title, run_table};
use super::{Measure, Results};
use crate::run::Run;
use crate::text;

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
svg { max-width: 100%; height: auto; margin: .6em 0; vertical-align: top }
@media (min-width: 1150px) { svg { max-width: 49% } }
summary { cursor: pointer }
summary span, .note { color: #666 }
h3 { margin-top: 1.6em }
details td.text:nth-child(n+3) { white-space: normal; min-width: 11em }
</style>
</head>
<body>
<h1>Comparison of methods</h1>
"#;

/// A study of more starts than this folds each one's plots away, and no problem has plots of more.
const MOST_UNFOLDED: usize = 6;
/// Plots are added to the page until it has the first of these sizes, and tables until the second.
const PLOT_BYTES: usize = 3_300_000;
const TABLE_BYTES: usize = 4_500_000;

const CLOSING: &str = "</details>\n";

fn note(words: &str) -> String {
    format!("<p class=\"note\">{}</p>\n", text::html(words))
}

/// One problem's part of the page.
struct Section<'a> {
    heats: Vec<&'a [Run]>,
    summary: String,
    /// Of the first heats, as many as there is room for.
    plots: Vec<String>,
    tables: Vec<String>,
}

impl Results {
    /// The ranking, the profiles, a summary of each problem, and tables and plots of its runs, as one page
    /// that needs no other file.
    ///
    /// To stay under 5 MB, it plots at most six starts of each problem, and leaves out the last starts
    /// of a large study.
    pub fn html(&self) -> String {
        let mut page = [HEAD, &self.rules(), &self.overview(), "<h2>Problems</h2>\n"].concat();
        let (sections, left_out) = self.sections(page.len());
        page.extend(sections.iter().map(|section| self.section(section)));
        if left_out > 0 {
            page += &note(&format!("{left_out} more problems are in runs.csv."));
        }
        page + "</body>\n</html>\n"
    }

    fn rules(&self) -> String {
        let (relative, absolute) = (self.judge.relative, self.judge.absolute);
        let feasible = self.feasibility.map_or(String::new(), |most| {
            format!(
                " A value counts only at a point whose violation is at most {most:e}: the largest excess over a limit, divided by the \
                 largest of 1, the limit and the constraint's slopes. A claim at any other point is wrong."
            )
        });
        format!(
            "<p>A run is solved if f at the point returned is within {relative:e}·|f*| + {absolute:e} of a minimum f*: a known one, or \
             else the best value reached from that start. A run that is not solved, although its method said that it converged, is at \
             another minimum if the optimality check confirms one there, and is a wrong claim if not.{feasible}</p>\n<p>Cost is the work done \
             until an acceptable value was first seen. A call for a value, a gradient, the residuals or a product costs 1, and a matrix \
             costs its entries divided by its longer side. Time is the median of the repeats of the whole run. Ratios to the best \
             method are geometric means over the runs that a method solved.</p>\n"
        )
    }

    fn overview(&self) -> String {
        let mut page = "<h2>Ranking</h2>\n".to_owned() + &self.ranking().without(&[]).html();
        page += &note(match self.families() {
            1 => "It takes more than one problem to say how sure a ranking is.",
            _ => {
                "The problems are resampled 1,000 times, each with all its starts, sizes and variants. The rank is the range that holds \
                 95% of the resamples, and the column after it the share of them in which a method is ahead of the next."
            }
        });
        page.extend(self.notes().iter().map(|words| note(words)));
        page += "<h2>Profiles</h2>\n";
        page.extend(
            self.measures()
                .map(|measure| self.performance_profile(measure).svg()),
        );
        page += &self.data_profile().svg();
        let sweeps: String = self
            .sweeps
            .iter()
            .flat_map(|sweep| self.sweep_plots(sweep))
            .flatten()
            .collect();
        if !sweeps.is_empty() {
            page = page + "<h2>Sweeps</h2>\n" + &sweeps;
        }
        if self.runs.iter().any(|run| run.variant.is_some()) {
            page = page + "<h2>Sensitivity</h2>\n" + &self.sensitivity().html();
        }
        page
    }

    fn measures(&self) -> impl Iterator<Item = Measure> {
        [Measure::Cost]
            .into_iter()
            .chain(self.is_timed().then_some(Measure::Time))
    }

    /// Fills the room after `size` bytes: with summaries, then with the first start of every problem, then
    /// the second, and so on. Also returns the number of problems that had no room.
    fn sections(&self, mut size: usize) -> (Vec<Section<'_>>, usize) {
        let (mut sections, count) = (Vec::new(), self.problems().count());
        for runs in self.problems() {
            let summary = format!(
                "<h3>{}</h3>\n{}",
                text::html(&runs[0].problem),
                self.summary_of(runs).without(&["problem"]).html()
            );
            // With room for its note.
            size += summary.len() + 100;
            if size > TABLE_BYTES {
                break;
            }
            let (heats, plots, tables) =
                (runs.chunks(self.methods.len()).collect(), vec![], vec![]);
            sections.push(Section {
                heats,
                summary,
                plots,
                tables,
            });
        }
        for section in &mut sections {
            let problem = &section.heats[0][0].problem;
            if size < PLOT_BYTES {
                let scalings = self
                    .measures()
                    .filter_map(|measure| self.scaling(problem, measure));
                let plots: String = scalings.map(|scaling| scaling.svg()).collect();
                size += plots.len();
                section.summary += &plots;
            }
        }
        let most = sections.iter().map(|section| section.heats.len()).max();
        for k in 0..most.unwrap_or(0) {
            for section in sections
                .iter_mut()
                .filter(|section| k < section.heats.len())
            {
                if k < MOST_UNFOLDED && size < PLOT_BYTES {
                    section.plots.push(self.plots(section.heats[k]));
                    size += section.plots[k].len();
                }
                if size < TABLE_BYTES {
                    section.tables.push(self.opening(section.heats[k]));
                    size += section.tables[k].len() + CLOSING.len();
                }
            }
        }
        let left_out = count - sections.len();
        (sections, left_out)
    }

    fn plots(&self, runs: &[Run]) -> String {
        let (problem, start) = (&runs[0].problem, runs[0].start);
        let has_values = runs.iter().any(|run| !run.evidence.lows.is_empty());
        let has_iterates = runs.iter().any(|run| !run.evidence.marks.is_empty());
        let mut plots = String::new();
        if let Some(plot) = self.error_plot(problem, start).filter(|_| has_values) {
            plots.extend(has_iterates.then(|| plot.svg()));
            plots += &plot.clone().against_evaluations().svg();
            plots.extend(self.is_timed().then(|| plot.against_time().svg()));
        }
        plots + &self.path_svg(problem, start).unwrap_or_default()
    }

    /// A heat's folding part, up to its plots.
    fn opening(&self, runs: &[Run]) -> String {
        let mut hidden = vec!["problem", "start", "n"];
        hidden.extend(
            runs.iter()
                .all(|run| run.evaluations.hessian_vectors == 0)
                .then_some("products"),
        );
        hidden.extend(
            runs.iter()
                .all(|run| run.evaluations.directional == 0)
                .then_some("slopes"),
        );
        // The notes under the ranking account for the other runs.
        let table = run_table(runs.iter().filter(|run| run.is_ranked())).without(&hidden);
        format!(
            "<details{}><summary>{} <span>(n = {}; solved by {} of {})</span></summary>\n{}",
            if self.heats.len() <= MOST_UNFOLDED {
                " open=\"\""
            } else {
                ""
            },
            text::html(&heat_title(&runs[0])),
            runs[0].variables,
            runs.iter().filter(|run| run.solved).count(),
            runs.iter().filter(|run| run.is_ranked()).count(),
            table.html(),
        )
    }

    fn section(&self, section: &Section<'_>) -> String {
        let (shown, all) = (section.tables.len(), section.heats.len());
        let heat = |(k, table): (usize, &String)| {
            [
                &table[..],
                section.plots.get(k).map_or("", String::as_str),
                CLOSING,
            ]
            .concat()
        };
        let mut heats = section.tables.iter().enumerate().map(heat);
        let mut page = section.summary.clone();
        page.extend(heats.by_ref().take(MOST_UNFOLDED));
        if shown > MOST_UNFOLDED {
            page += &format!(
                "<details><summary>{} more starts</summary>\n",
                shown - MOST_UNFOLDED
            );
            page.extend(heats.chain([CLOSING.to_owned()]));
        }
        page.extend(
            (shown < all).then(|| note(&format!("{} more starts are in runs.csv.", all - shown))),
        );
        page
    }

    /// Writes the page as `index.html` in `folder`, which is made if need be, with every run in
    /// `runs.csv`, the ranking in `ranking.md` and `ranking.tex`, and the summary in `summary.tex`.
    /// Returns the page's path.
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
        let ranking = self.ranking();
        for (name, contents) in [
            ("index.html", self.html()),
            ("runs.csv", self.table().csv()),
            ("ranking.md", ranking.markdown()),
            ("ranking.tex", ranking.latex()),
            ("summary.tex", self.summary().latex()),
        ] {
            let path = folder.join(name);
            std::fs::write(&path, contents).map_err(|error| naming(&path, error))?;
        }
        Ok(folder.join("index.html"))
    }
}
