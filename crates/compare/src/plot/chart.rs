//! Draws axes, lines and a legend.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use unicode_width::UnicodeWidthStr;

use super::Axis;
use super::polyline::{Point, is_inside, milestones, spaced, visible};
use crate::text;

/// plotters rounds to whole units, so it draws this many times larger than the picture is shown.
const ZOOM: i32 = 4;
/// The frame, and the room around it for the title and the labels.
pub(super) const FRAME: (i32, i32) = (440, 330);
const LEFT: i32 = 78;
const TOP: i32 = 34;
const BOTTOM: i32 = 48;
const LEGEND_ROW: i32 = 21;
const LONGEST_NAME: usize = 48;

/// Okabe and Ito's colours, which colour-blind readers can tell apart, less the pale yellow.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(0, 0, 0),
    RGBColor(230, 159, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
];
/// The corners of each marker: a near circle, a square, two triangles and a diamond.
const MARKERS: [&[(i32, i32)]; 5] = [
    &[
        (13, 5),
        (5, 13),
        (-5, 13),
        (-13, 5),
        (-13, -5),
        (-5, -13),
        (5, -13),
        (13, -5),
    ],
    &[(12, 12), (-12, 12), (-12, -12), (12, -12)],
    &[(0, -17), (15, 11), (-15, 11)],
    &[(0, -17), (14, 0), (0, 17), (-14, 0)],
    &[(0, 17), (15, -11), (-15, -11)],
];
const CONTOUR: RGBColor = RGBColor(185, 185, 185);
const SHADE: RGBColor = RGBColor(222, 222, 222);
const OUTSIDE: RGBColor = RGBColor(250, 236, 214);
const BOUND: RGBColor = RGBColor(140, 100, 50);

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
type Pixel = (i32, i32);

pub(crate) struct Series {
    pub name: String,
    pub points: Vec<Point>,
    /// Whether the points are iterates. Markers then stand on them, and otherwise anywhere on the line.
    pub is_iterates: bool,
    /// A failed run ends in a cross.
    pub has_failed: bool,
}

pub(crate) struct Chart {
    title: String,
    across: Axis,
    up: Axis,
    pub series: Vec<Series>,
    /// Grey lines, and the corners of grey boxes where f is not finite, in shares of the frame.
    pub contours: Vec<Vec<Point>>,
    pub shaded: Vec<[Point; 2]>,
    /// The corners of the part of the frame that is within the bounds.
    pub bounds: Option<[Point; 2]>,
}

fn shortened(name: &str, longest: usize) -> String {
    let name = text::plain(name);
    let count = name.chars().count();
    if count <= longest {
        return name;
    }
    // The end of a name often holds what tells it from the others.
    name.chars()
        .take(longest / 2)
        .chain(['…'])
        .chain(name.chars().skip(count - longest / 2))
        .collect()
}

fn font(size: i32) -> TextStyle<'static> {
    ("sans-serif", size * ZOOM)
        .into_font()
        .color(&RGBColor(34, 34, 34))
}

fn pixel([x, y]: Point) -> Pixel {
    let place = |share: f64, offset: i32, length: i32| {
        ((f64::from(offset) + share * f64::from(length)) * f64::from(ZOOM)).round() as i32
    };
    (place(x, LEFT, FRAME.0), place(1.0 - y, TOP, FRAME.1))
}

fn draw_line(
    canvas: &Canvas<'_>,
    pixels: impl IntoIterator<Item = Pixel>,
    colour: RGBColor,
    width: u32,
) -> Drawn {
    canvas.draw(&PathElement::new(
        pixels.into_iter().collect::<Vec<_>>(),
        colour.stroke_width(width),
    ))
}

fn draw_marker(canvas: &Canvas<'_>, (x, y): Pixel, series: usize) -> Drawn {
    let corners: Vec<Pixel> = MARKERS[series % MARKERS.len()]
        .iter()
        .map(|(dx, dy)| (x + dx, y + dy))
        .collect();
    canvas.draw(&Polygon::new(
        corners,
        COLOURS[series % COLOURS.len()].filled(),
    ))
}

impl Chart {
    pub fn new(title: &str, across: Axis, up: Axis) -> Self {
        Self {
            title: title.to_owned(),
            across,
            up,
            series: Vec::new(),
            contours: Vec::new(),
            shaded: Vec::new(),
            bounds: None,
        }
    }

    pub fn svg(&self) -> String {
        let mut names: Vec<String> = self
            .series
            .iter()
            .map(|series| shortened(&series.name, LONGEST_NAME))
            .collect();
        names.extend((!self.shaded.is_empty()).then(|| "f is not finite".to_owned()));
        names.extend(self.bounds.map(|_| "outside the bounds".to_owned()));
        let longest = names.iter().map(|name| name.width()).max().unwrap_or(0) as i32;
        let width = LEFT + FRAME.0 + 64 + 15 * longest / 2;
        let height = TOP + (FRAME.1 + BOTTOM).max(LEGEND_ROW * (names.len() as i32 + 1));
        let mut svg = String::new();
        let canvas =
            SVGBackend::with_string(&mut svg, ((width * ZOOM) as u32, (height * ZOOM) as u32))
                .into_drawing_area();
        // Drawing to a string cannot fail.
        let _ = self.draw(&canvas, &names).and_then(|()| canvas.present());
        drop(canvas);
        let size = |zoom: i32| format!("width=\"{}\" height=\"{}\"", width * zoom, height * zoom);
        svg.replacen(
            &size(ZOOM),
            &format!("{} role=\"img\" stroke-linejoin=\"round\"", size(1)),
            1,
        )
    }

    fn draw(&self, canvas: &Canvas<'_>, names: &[String]) -> Drawn {
        canvas.fill(&WHITE)?;
        canvas.draw_text(
            &shortened(&self.title, 64),
            &font(18).pos(Pos::new(HPos::Left, VPos::Center)),
            (LEFT * ZOOM, TOP * ZOOM / 2),
        )?;
        self.draw_bounds(canvas)?;
        for [from, to] in &self.shaded {
            canvas.draw(&Rectangle::new([pixel(*from), pixel(*to)], SHADE.filled()))?;
        }
        self.draw_axes(canvas)?;
        for contour in self.contours.iter().flat_map(|contour| visible(contour)) {
            draw_line(canvas, contour.into_iter().map(pixel), CONTOUR, 3)?;
        }
        (0..self.series.len()).try_for_each(|k| self.draw_series(canvas, k))?;
        self.draw_legend(canvas, names)
    }

    fn draw_bounds(&self, canvas: &Canvas<'_>) -> Drawn {
        let Some([low, high]) = self.bounds else {
            return Ok(());
        };
        canvas.draw(&Rectangle::new(
            [pixel([0.0; 2]), pixel([1.0; 2])],
            OUTSIDE.filled(),
        ))?;
        canvas.draw(&Rectangle::new([pixel(low), pixel(high)], WHITE.filled()))?;
        let corners = [low, [high[0], low[1]], high, [low[0], high[1]], low];
        let is_on_frame = |side: &[Point]| {
            (0..2).any(|k| side[0][k] == side[1][k] && [0.0, 1.0].contains(&side[0][k]))
        };
        (corners.windows(2).filter(|side| !is_on_frame(side)))
            .try_for_each(|side| draw_line(canvas, side.iter().copied().map(pixel), BOUND, 5))
    }

    fn draw_axes(&self, canvas: &Canvas<'_>) -> Drawn {
        let area = canvas.clone().shrink(
            (0, TOP * ZOOM),
            ((LEFT + FRAME.0) * ZOOM, (FRAME.1 + BOTTOM) * ZOOM),
        );
        let mut axes = ChartBuilder::on(&area)
            .x_label_area_size(BOTTOM * ZOOM)
            .y_label_area_size(LEFT * ZOOM)
            .build_cartesian_2d(self.across.clone(), self.up.clone())?;
        let (across, up) = (
            |at: &f64| self.across.name_of(*at),
            |at: &f64| self.up.name_of(*at),
        );
        let mut mesh = axes.configure_mesh();
        if !self.contours.is_empty() {
            mesh.disable_mesh();
        }
        mesh.max_light_lines(0)
            .light_line_style(TRANSPARENT)
            .bold_line_style(RGBColor(228, 228, 228).stroke_width(3));
        mesh.axis_style(RGBColor(34, 34, 34).stroke_width(4))
            .set_all_tick_mark_size(4 * ZOOM)
            .label_style(font(15))
            .axis_desc_style(font(16));
        mesh.x_label_formatter(&across)
            .y_label_formatter(&up)
            .x_desc(&self.across.label)
            .y_desc(&self.up.label)
            .draw()
    }

    fn draw_series(&self, canvas: &Canvas<'_>, k: usize) -> Drawn {
        let (series, colour) = (&self.series[k], COLOURS[k % COLOURS.len()]);
        let points: Vec<Point> = series
            .points
            .iter()
            .map(|[x, y]| [self.across.share(*x), self.up.share(*y)])
            .collect();
        let stretches = visible(&points);
        for stretch in &stretches {
            draw_line(canvas, stretch.iter().copied().map(pixel), colour, 6)?;
        }
        let phase = (k as f64 + 0.5) / self.series.len() as f64;
        let marked = match series.is_iterates {
            true => spaced(&points),
            false => stretches
                .iter()
                .take(4)
                .flat_map(|stretch| milestones(stretch, phase))
                .collect(),
        };
        for point in marked.into_iter().filter(|point| is_inside(*point)) {
            draw_marker(canvas, pixel(point), k)?;
        }
        match points.last() {
            Some(&end) if series.has_failed && is_inside(end) => {
                canvas.draw(&Cross::new(pixel(end), 6 * ZOOM, colour.stroke_width(8)))
            }
            _ => Ok(()),
        }
    }

    /// Beside the frame, where it can hide nothing.
    fn draw_legend(&self, canvas: &Canvas<'_>, names: &[String]) -> Drawn {
        for (k, name) in names.iter().enumerate() {
            let (x, y) = (
                (LEFT + FRAME.0 + 20) * ZOOM,
                (TOP + 10 + LEGEND_ROW * k as i32) * ZOOM,
            );
            if k < self.series.len() {
                draw_line(
                    canvas,
                    [(x, y), (x + 26 * ZOOM, y)],
                    COLOURS[k % COLOURS.len()],
                    6,
                )?;
                draw_marker(canvas, (x + 13 * ZOOM, y), k)?;
            } else {
                let is_bounds = self.bounds.is_some() && k + 1 == names.len();
                canvas.draw(&Rectangle::new(
                    [(x, y - 6 * ZOOM), (x + 26 * ZOOM, y + 6 * ZOOM)],
                    if is_bounds { OUTSIDE } else { SHADE }.filled(),
                ))?;
            }
            canvas.draw_text(
                name,
                &font(15).pos(Pos::new(HPos::Left, VPos::Center)),
                (x + 33 * ZOOM, y),
            )?;
        }
        Ok(())
    }
}
