//! Charts, drawn as SVG.

use std::ops::Range;

use base64::prelude::{BASE64_STANDARD, Engine};
use plotters::prelude::*;

const BLUE: RGBColor = RGBColor(24, 98, 170);
const RUST: RGBColor = RGBColor(190, 70, 30);
const FAINT: RGBColor = RGBColor(226, 231, 236);
const FONT: (&str, u32) = ("sans-serif", 16);
/// Beyond this, only every so many points of one mark are drawn.
const MAX_POINTS: usize = 6000;

/// A chart could not be drawn.
#[derive(Debug, thiserror::Error)]
#[error("cannot draw a plot: {0}")]
pub struct PlotError(String);

fn failure(error: impl ToString) -> PlotError {
    PlotError(error.to_string())
}

/// Something on a chart.
#[derive(Clone, Debug)]
pub enum Mark {
    /// Loose points.
    Dots(Vec<(f64, f64)>),
    /// A curve with this opacity; it breaks at a NaN.
    Curve(Vec<(f64, f64)>, f64),
    /// A labelled horizontal line.
    Level(f64, String),
    /// The line on which x equals y; both axes then share one range.
    Diagonal,
}

/// Values from 0 to 1 that fill a chart.
#[derive(Clone, Debug)]
pub struct Raster {
    /// From left to right, each from bottom to top.
    pub columns: Vec<Vec<f32>>,
    /// What they cover across and upwards.
    pub ranges: [Range<f64>; 2],
}

/// One plot.
#[derive(Clone, Debug)]
pub struct Chart {
    /// The title, and the labels of the x and y axes.
    pub labels: [String; 3],
    /// Whether it takes the page's width, or half of it.
    pub is_wide: bool,
    /// What is drawn.
    pub marks: Vec<Mark>,
    /// What lies under that.
    pub raster: Option<Raster>,
}

impl Chart {
    /// A half-width chart.
    pub fn new(labels: [&str; 3], marks: Vec<Mark>) -> Self {
        Self { labels: labels.map(str::to_owned), is_wide: false, marks, raster: None }
    }

    fn ranges(&self) -> [Range<f64>; 2] {
        let is_square = self.marks.iter().any(|mark| matches!(mark, Mark::Diagonal));
        let values = |axis: usize| {
            self.marks.iter().flat_map(move |mark| match mark {
                Mark::Dots(points) | Mark::Curve(points, _) if is_square => {
                    points.iter().flat_map(|&(x, y)| [x, y]).collect()
                }
                Mark::Dots(points) | Mark::Curve(points, _) => {
                    points.iter().map(|&(x, y)| [x, y][axis]).collect()
                }
                Mark::Level(y, _) if axis == 1 => vec![*y],
                _ => Vec::new(),
            })
        };
        [0, 1].map(|axis| {
            let finite = || values(axis).filter(|value| value.is_finite());
            let (least, most) =
                (finite().reduce(f64::min).unwrap_or(0.0), finite().reduce(f64::max).unwrap_or(1.0));
            let margin = if most > least {
                [0.02, 0.1][axis.max(usize::from(is_square))] * (most - least)
            } else {
                1.0
            };
            least - margin..most + margin
        })
    }

    pub(super) fn svg(&self) -> Result<String, PlotError> {
        let (mut svg, [across, up]) = (
            String::new(),
            self.raster.as_ref().map_or_else(|| self.ranges(), |raster| raster.ranges.clone()),
        );
        let size = if self.is_wide { (1090, 290) } else { (545, 390) };
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        let mut builder = ChartBuilder::on(&area);
        builder.caption(&self.labels[0], (FONT.0, 21)).margin(12).x_label_area_size(42).y_label_area_size(62);
        let mut chart = builder.build_cartesian_2d(across.clone(), up.clone()).map_err(failure)?;
        let short = |value: &f64| format!("{}", (value * 1e4).round() / 1e4 + 0.0);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&self.labels[1])
            .y_desc(&self.labels[2])
            .label_style(FONT)
            .x_label_formatter(&short)
            .y_label_formatter(&short);
        mesh.max_light_lines(0).bold_line_style(FAINT).y_labels(8).draw().map_err(failure)?;
        for mark in &self.marks {
            let thinned = |points: &[(f64, f64)], total: usize| {
                Vec::from_iter(points.iter().copied().step_by(total.div_ceil(MAX_POINTS).max(1)))
            };
            let line = |from, to| [PathElement::new([from, to], RUST)];
            match mark {
                Mark::Dots(points) => chart.draw_series(
                    thinned(points, points.len())
                        .into_iter()
                        .map(|at| Circle::new(at, 2, BLUE.mix(0.45).filled())),
                ),
                Mark::Curve(points, opacity) => {
                    let parts =
                        points.split(|point| !point.1.is_finite()).map(|part| thinned(part, points.len()));
                    chart.draw_series(parts.map(|part| PathElement::new(part, BLUE.mix(*opacity))))
                }
                Mark::Level(y, label) => {
                    let text = EmptyElement::at((across.start, *y))
                        + Text::new(label.clone(), (6, -15), FONT.into_font().color(&RUST));
                    chart.draw_series([text]).map_err(failure)?;
                    chart.draw_series(line((across.start, *y), (across.end, *y)))
                }
                Mark::Diagonal => chart.draw_series(line((across.start, up.start), (across.end, up.end))),
            }
            .map_err(failure)?;
        }
        let (x, y) = chart.plotting_area().get_pixel_range();
        area.present().map_err(failure)?;
        drop(chart);
        drop(area);
        if let (Some(raster), Some(end)) = (&self.raster, svg.rfind("</svg>")) {
            let place =
                format!("x=\"{}\" y=\"{}\" width=\"{}\" height=\"{}\"", x.start, y.start, x.len(), y.len());
            let data = BASE64_STANDARD.encode(raster.png().map_err(failure)?);
            svg.insert_str(
                end,
                &format!(
                    "<image {place} preserveAspectRatio=\"none\" href=\"data:image/png;base64,{data}\"/>"
                ),
            );
        }
        // Within HTML the namespace is implied, and the page then names no address at all.
        Ok(svg.replacen(" xmlns=\"http://www.w3.org/2000/svg\"", "", 1))
    }
}

impl Raster {
    /// From white to dark blue.
    fn png(&self) -> Result<Vec<u8>, png::EncodingError> {
        let (mut bytes, height) = (Vec::new(), self.columns.iter().map(Vec::len).max().unwrap_or(0));
        let shade = |value: f32| {
            [255.0 - 250.0 * value.sqrt(), 255.0 - 225.0 * value, 255.0 - 160.0 * value]
                .map(|level| level as u8)
        };
        let row = |y: usize| {
            self.columns.iter().flat_map(move |column| shade(column.get(y).copied().unwrap_or(0.0)))
        };
        let mut encoder = png::Encoder::new(&mut bytes, self.columns.len() as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header()?.write_image_data(&Vec::from_iter((0..height).rev().flat_map(row)))?;
        Ok(bytes)
    }
}
