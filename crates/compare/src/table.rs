//! One table in several formats.

use std::fmt;
use std::time::Duration;

use unicode_width::UnicodeWidthStr;

use crate::{latex, text};

#[derive(Clone, Debug)]
pub(crate) enum Cell {
    Text(String),
    Count(usize),
    /// The number, and its rounded form for a reader.
    Number(f64, String),
    Empty,
}

impl Cell {
    pub fn fixed(value: Option<f64>) -> Self {
        value.map_or(Self::Empty, |value| {
            Self::Number(value, format!("{value:.2}"))
        })
    }

    pub fn scientific(value: Option<f64>, decimals: usize) -> Self {
        value.map_or(Self::Empty, |value| {
            Self::Number(
                value,
                if value == 0.0 {
                    "0".to_owned()
                } else {
                    format!("{value:.decimals$e}")
                },
            )
        })
    }

    pub fn milliseconds(time: Option<Duration>) -> Self {
        let value = time.map(|time| time.as_nanos() as f64 / 1e6);
        value.map_or(Self::Empty, |value| {
            Self::Number(value, format!("{value:.3}"))
        })
    }

    pub fn percent(share: Option<f64>) -> Self {
        share.map_or(Self::Empty, |share| {
            Self::Number(share, format!("{:.0}%", 100.0 * share))
        })
    }

    pub fn text(words: impl ToString) -> Self {
        Self::Text(words.to_string())
    }

    fn show(&self, escape: fn(&str) -> String) -> String {
        match self {
            Self::Text(words) => escape(words),
            Self::Count(count) => count.to_string(),
            Self::Number(_, rounded) => rounded.clone(),
            Self::Empty => "–".to_owned(),
        }
    }
}

/// A table of results. `Display` aligns it for a terminal.
#[derive(Clone, Debug)]
pub struct Table {
    headers: Vec<&'static str>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    pub(crate) fn new(headers: &[&'static str], rows: Vec<Vec<Cell>>) -> Self {
        let headers = headers.to_vec();
        Self { headers, rows }
    }

    /// Without the columns that have these headers, or no entry.
    pub(crate) fn without(mut self, headers: &[&str]) -> Self {
        for column in (0..self.headers.len()).rev() {
            let is_empty = self
                .rows
                .iter()
                .all(|row| matches!(row[column], Cell::Empty));
            if is_empty || headers.contains(&self.headers[column]) {
                self.headers.remove(column);
                self.rows
                    .iter_mut()
                    .for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }

    /// Drops the last `count` columns, unless they have an entry.
    pub(crate) fn without_last_if_empty(mut self, count: usize) -> Self {
        let kept = self.headers.len() - count;
        if self
            .rows
            .iter()
            .flat_map(|row| &row[kept..])
            .all(|cell| matches!(cell, Cell::Empty))
        {
            self.headers.truncate(kept);
            self.rows.iter_mut().for_each(|row| row.truncate(kept));
        }
        self
    }

    fn is_text(&self, column: usize) -> bool {
        self.rows
            .iter()
            .any(|row| matches!(row[column], Cell::Text(_)))
    }

    /// The header and the rows, with each cell padded to its column's width.
    fn aligned(&self, escape: fn(&str) -> String) -> Vec<Vec<String>> {
        let mut lines = vec![
            self.headers
                .iter()
                .map(ToString::to_string)
                .collect::<Vec<_>>(),
        ];
        lines.extend(
            self.rows
                .iter()
                .map(|row| row.iter().map(|cell| cell.show(escape)).collect()),
        );
        for column in 0..self.headers.len() {
            let (width, is_text) = (
                lines
                    .iter()
                    .map(|line| line[column].width())
                    .fold(3, usize::max),
                self.is_text(column),
            );
            for cell in lines.iter_mut().map(|line| &mut line[column]) {
                cell.insert_str(
                    if is_text { cell.len() } else { 0 },
                    &" ".repeat(width - cell.width()),
                );
            }
        }
        lines
    }

    /// The table in GitHub's Markdown.
    pub fn markdown(&self) -> String {
        let mut lines = self.aligned(text::markdown);
        let rule = |(column, header): (usize, &String)| {
            "-".repeat(header.width() - 1) + if self.is_text(column) { "-" } else { ":" }
        };
        lines.insert(1, lines[0].iter().enumerate().map(rule).collect());
        lines
            .iter()
            .map(|line| format!("| {} |\n", line.join(" | ")))
            .collect()
    }

    /// The table as CSV, with numbers in full. Text that a spreadsheet would run as a formula gets an
    /// apostrophe in front.
    pub fn csv(&self) -> String {
        let field = |cell: &Cell| match cell {
            Cell::Number(value, _) => format!("{value:?}"),
            Cell::Empty => String::new(),
            cell => cell.show(text::csv),
        };
        let rows = self
            .rows
            .iter()
            .map(|row| row.iter().map(field).collect::<Vec<_>>().join(",") + "\n");
        self.headers.join(",") + "\n" + &rows.collect::<String>()
    }

    /// The table as a LaTeX `tabular`, which needs no package. Greek letters and common signs are set
    /// as mathematics; other scripts need an engine and a font that have them.
    pub fn latex(&self) -> String {
        let field = |cell: &Cell| match cell {
            Cell::Number(_, rounded) => latex::number(rounded),
            Cell::Empty => "--".to_owned(),
            cell => cell.show(latex::text),
        };
        let line = |cells: Vec<String>| cells.join(" & ") + " \\\\\n";
        let columns = (0..self.headers.len()).map(|k| if self.is_text(k) { 'l' } else { 'r' });
        let rows = (self.rows.iter()).map(|row| line(row.iter().map(field).collect()));
        format!(
            "\\begin{{tabular}}{{{}}}\n\\hline\n{}\\hline\n{}\\hline\n\\end{{tabular}}\n",
            columns.collect::<String>(),
            line(self.headers.iter().copied().map(latex::text).collect()),
            rows.collect::<String>()
        )
    }

    pub(crate) fn html(&self) -> String {
        let is_text: Vec<bool> = (0..self.headers.len()).map(|k| self.is_text(k)).collect();
        let row = |tag: &str, cells: Vec<String>| {
            let cell = |(column, words): (usize, &String)| {
                format!(
                    "<{tag}{}>{words}</{tag}>",
                    if is_text[column] {
                        " class=\"text\""
                    } else {
                        ""
                    }
                )
            };
            format!(
                "<tr>{}</tr>\n",
                cells.iter().enumerate().map(cell).collect::<String>()
            )
        };
        let head = row("th", self.headers.iter().map(ToString::to_string).collect());
        let body = self.rows.iter().map(|cells| {
            row(
                "td",
                cells.iter().map(|cell| cell.show(text::html)).collect(),
            )
        });
        format!(
            "<div class=\"table\"><table>\n{head}{}</table></div>\n",
            body.collect::<String>()
        )
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> = self
            .aligned(text::plain)
            .iter()
            .map(|line| line.join("  ").trim_end().to_owned())
            .collect();
        f.write_str(&lines.join("\n"))
    }
}
