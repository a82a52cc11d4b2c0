//! Draws two panels over one horizontal axis, with points, lines and bands.

use std::collections::HashSet;

use super::axis::Axis;
use crate::text::html;

const LEFT: f64 = 96.0;
const WIDTH: f64 = 440.0;
const TOP: f64 = 34.0;
/// The heights of the upper panel, the gap and the lower panel.
const HEIGHTS: [f64; 3] = [280.0, 16.0, 110.0];
/// The whole picture, with room for the legend on the right.
const SIZE: [f64; 2] = [750.0, 492.0];
/// The least distance between the labels of a vertical axis.
const LABEL_HEIGHT: f64 = 22.0;

/// What is drawn, which decides its style.
#[derive(Clone, Copy)]
pub(super) enum Key {
    Data,
    Curve,
    Confidence,
    Prediction,
    Note,
}

impl Key {
    fn style(self) -> &'static str {
        match self {
            Self::Data => r##"fill="#222" stroke="#222""##,
            Self::Curve => r##"fill="none" stroke="#0072b2" stroke-width="1.6""##,
            Self::Confidence => r##"fill="#0072b2" fill-opacity="0.28""##,
            Self::Prediction => r##"fill="#0072b2" fill-opacity="0.11""##,
            Self::Note => r#"fill="none""#,
        }
    }
}

pub(super) struct Panel<'a> {
    across: &'a Axis,
    up: &'a Axis,
    top: f64,
    height: f64,
}

impl<'a> Panel<'a> {
    pub fn upper(across: &'a Axis, up: &'a Axis) -> Self {
        let (top, height) = (TOP, HEIGHTS[0]);
        Self {
            across,
            up,
            top,
            height,
        }
    }

    pub fn lower(across: &'a Axis, up: &'a Axis) -> Self {
        let (top, height) = (TOP + HEIGHTS[0] + HEIGHTS[1], HEIGHTS[2]);
        Self {
            across,
            up,
            top,
            height,
        }
    }

    fn x(&self, value: f64) -> f64 {
        LEFT + WIDTH * self.across.share(value)
    }

    /// A value beyond the axis is drawn on the frame.
    fn y(&self, value: f64) -> f64 {
        self.top + self.height * (1.0 - self.up.share(value).clamp(0.0, 1.0))
    }

    fn point(&self, x: f64, y: f64) -> String {
        format!("{:.2},{:.2}", self.x(x), self.y(y))
    }
}

/// The elements of an SVG picture.
pub(super) struct Figure(Vec<String>);

impl Figure {
    pub fn new(title: &str) -> Self {
        let [width, height] = SIZE;
        Self(vec![
            format!(
                r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img" font-family="sans-serif" font-size="13" fill="#222" stroke-linejoin="round">"##
            ),
            format!(r#"<rect width="{width}" height="{height}" fill="white"/>"#),
            format!(
                r#"<text x="{LEFT}" y="22" font-size="15">{}</text>"#,
                html(title)
            ),
        ])
    }

    fn text(&mut self, [x, y]: [f64; 2], anchor: &str, text: &str) {
        let text = html(text);
        (self.0).push(format!(
            r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#
        ));
    }

    fn path(&mut self, style: &str, moves: &str) {
        self.0.push(format!(r#"<path {style} d="{moves}"/>"#));
    }

    /// The frame, the grid and the labels. Only the lower panel names the horizontal axis.
    pub fn grid(&mut self, panel: &Panel<'_>) {
        let (top, height, mut lines) = (panel.top, panel.height, String::new());
        let (bottom, is_lower) = (top + height, top > TOP);
        for (at, name) in &panel.across.ticks {
            lines += &format!("M{:.2},{top}v{height}", panel.x(*at));
            if is_lower {
                self.text([panel.x(*at), bottom + 18.0], "middle", name);
            }
        }
        if is_lower {
            self.text(
                [LEFT + 0.5 * WIDTH, bottom + 40.0],
                "middle",
                &panel.across.label,
            );
        }
        // Every so many ticks are kept, counting from that at zero.
        let ticks = &panel.up.ticks;
        let stride = (ticks.len() as f64 * LABEL_HEIGHT / height).ceil().max(1.0) as usize;
        let zero = ticks.iter().position(|tick| tick.0 == 0.0).unwrap_or(0);
        for (at, name) in ticks.iter().skip(zero % stride).step_by(stride) {
            lines += &format!("M{LEFT},{:.2}h{WIDTH}", panel.y(*at));
            self.text([LEFT - 7.0, panel.y(*at) + 4.5], "end", name);
        }
        self.path(r##"fill="none" stroke="#e4e4e4""##, &lines);
        let frame = format!("M{LEFT},{top}v{height}h{WIDTH}");
        self.path(r##"fill="none" stroke="#222""##, &frame);
        self.0.push(r#"<g transform="rotate(-90)">"#.to_owned());
        self.text([-top - 0.5 * height, 20.0], "middle", &panel.up.label);
        self.0.push("</g>".to_owned());
    }

    /// The region between the lower and upper edges, given as [x, lower, upper].
    pub fn band(&mut self, panel: &Panel<'_>, key: Key, edges: &[[f64; 3]]) {
        let out = edges.iter().map(|&[x, lower, _]| panel.point(x, lower));
        let back = edges
            .iter()
            .rev()
            .map(|&[x, _, upper]| panel.point(x, upper));
        let outline = Vec::from_iter(out.chain(back)).join(" ");
        self.path(key.style(), &format!("M{outline}Z"));
    }

    /// A line that breaks wherever it leaves the panel or is not finite.
    pub fn line(&mut self, panel: &Panel<'_>, key: Key, points: impl Iterator<Item = [f64; 2]>) {
        let (mut moves, mut was_inside) = (String::new(), false);
        for [x, y] in points {
            let is_inside = (panel.up.low..=panel.up.high).contains(&y);
            if is_inside {
                moves += if was_inside { "L" } else { "M" };
                moves += &panel.point(x, y);
            }
            was_inside = is_inside;
        }
        self.path(key.style(), &moves);
    }

    /// Markers at [x, y, σ], with a bar of ±σ. One that would cover another is left out, which bounds
    /// the file's size, and a crowd gets small, pale ones.
    pub fn points(&mut self, panel: &Panel<'_>, points: impl ExactSizeIterator<Item = [f64; 3]>) {
        let (radius, opacity, cell) = match points.len() {
            ..=200 => (2.5, 1.0, 1.0),
            _ => (1.0, 0.35, 1.5),
        };
        let mut taken = HashSet::new();
        self.0
            .push(format!(r#"<g {} opacity="{opacity}">"#, Key::Data.style()));
        for [x, y, sigma] in points.filter(|point| point[1].is_finite()) {
            let (left, top) = (panel.x(x), panel.y(y));
            if !taken.insert([left, top].map(|at| (at / cell) as i32)) {
                continue;
            }
            self.0.push(format!(
                r#"<circle cx="{left:.2}" cy="{top:.2}" r="{radius}"/>"#
            ));
            if sigma > 0.0 {
                let bar = format!("M{}V{:.2}", panel.point(x, y - sigma), panel.y(y + sigma));
                self.path(r#"stroke-width="0.8""#, &bar);
            }
        }
        self.0.push("</g>".to_owned());
    }

    /// Adds the legend beside the frame, where it can hide nothing.
    pub fn finish(mut self, legend: &[(Key, String)]) -> String {
        for (k, (key, name)) in legend.iter().enumerate() {
            let (x, y) = (LEFT + WIDTH + 18.0, TOP + 10.0 + 21.0 * k as f64);
            let sample = match key {
                Key::Data => format!("M{},{y}a2.5,2.5 0 0 0 5,0a2.5,2.5 0 0 0 -5,0", x + 10.5),
                Key::Curve => format!("M{x},{y}h26"),
                _ => format!("M{x},{}h26v12h-26Z", y - 6.0),
            };
            self.path(key.style(), &sample);
            let indent = if matches!(key, Key::Note) { 0.0 } else { 33.0 };
            self.text([x + indent, y + 4.5], "start", name);
        }
        self.0.join("\n") + "\n</svg>\n"
    }
}
