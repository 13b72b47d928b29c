//! Curves in stacked panels that share a horizontal axis, and their drawing as SVG.

use super::numerals::numeral_to;
use super::output::{Staged, in_a_folder, unwritable};
use crate::api::Error;
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const WIDTH: u32 = 800;
const PANEL_HEIGHT: u32 = 320;
const INKS: [RGBColor; 2] = [RGBColor(0x1f, 0x5f, 0xa8), RGBColor(0xc2, 0x5e, 0x00)];
const GAP_INK: RGBColor = RGBColor(0xb0, 0x1e, 0x3c);
const FONT: (&str, u32) = ("sans-serif", 17);

/// From the lower end to the higher.
pub type Interval = (f64, f64);

/// Panels, from top to bottom, over one horizontal axis.
pub struct Figure {
    /// What the horizontal axis is called.
    pub abscissa: String,
    pub range: Interval,
    pub panels: Vec<Panel>,
}

/// One quantity, with a vertical axis of its own.
pub struct Panel {
    pub title: String,
    /// The heights that are in sight.
    pub view: Interval,
    /// Whether the heights are logarithms to base 10 of what they stand for.
    pub is_logarithmic: bool,
    /// Each is drawn as one line.
    pub curves: Vec<Vec<(f64, f64)>>,
    /// Where there is no height. The two ends of a single point are equal.
    pub gaps: Vec<Interval>,
}

/// Reads the name of a file to draw in.
pub fn path(word: &str) -> Result<PathBuf, String> {
    if !Path::new(word).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        return Err("expected a name that ends in .svg".to_owned());
    }
    in_a_folder(word)
}

impl Panel {
    /// A view that is flat, to within rounding, is widened.
    pub fn new(title: &str, (low, high): Interval, curves: Vec<Vec<(f64, f64)>>) -> Self {
        let (low, high) = (low.clamp(-1e307, 1e307), high.clamp(-1e307, 1e307));
        let size = low.abs().max(high.abs());
        let view = match size {
            ..1e-300 => (-1.0, 1.0),
            _ if high - low <= 1e-12 * size => (low - size / 2.0, high + size / 2.0),
            _ => (low, high),
        };
        Self { title: title.to_owned(), view, is_logarithmic: false, curves, gaps: Vec::new() }
    }

    /// The parts of the curves that are in a view, cut at its edges.
    pub fn visible(&self, (low, high): Interval) -> Vec<Vec<(f64, f64)>> {
        let mut parts = Vec::new();
        for curve in &self.curves {
            let mut part: Vec<_> =
                curve.first().filter(|(_, y)| (low..=high).contains(y)).into_iter().copied().collect();
            for (&from, &to) in curve.iter().zip(curve.iter().skip(1)) {
                if from.1.max(to.1) < low || from.1.min(to.1) > high {
                    continue;
                }
                let cut = |y: f64| {
                    let edge = y.clamp(low, high);
                    (from.0 + (to.0 - from.0) * ((edge - from.1) / (to.1 - from.1)), edge)
                };
                if part.is_empty() {
                    part.push(cut(from.1));
                }
                if (low..=high).contains(&to.1) {
                    part.push(to);
                } else {
                    part.push(cut(to.1));
                    parts.push(std::mem::take(&mut part));
                }
            }
            parts.extend((!part.is_empty()).then_some(part));
        }
        parts
    }
}

/// The least of 1, 2 and 5 times a power of ten that is `least` or more, as those two numbers.
fn round_step(least: f64) -> (f64, i32) {
    let exponent = least.log10().floor() as i32;
    let mantissa = [1.0, 2.0, 5.0].into_iter().find(|mantissa| mantissa * 10_f64.powi(exponent) >= least);
    mantissa.map_or((1.0, exponent + 1), |mantissa| (mantissa, exponent))
}

/// Evenly spaced round numbers in an interval, at most `count` steps apart in all. Each is the real
/// that its literal would be.
pub fn round_numbers((low, high): Interval, count: usize) -> Vec<f64> {
    let (mantissa, exponent) = round_step((high - low) / count as f64);
    let first = (low / (mantissa * 10_f64.powi(exponent))).floor();
    let literal =
        |index: usize| format!("{}e{exponent}", (first + index as f64) * mantissa + 0.0).parse().ok();
    let mut numbers: Vec<f64> =
        (0..count + 2).filter_map(literal).filter(|x| (low..=high).contains(x)).collect();
    numbers.dedup();
    numbers
}

/// Round numbers along an axis, with their labels.
pub fn ticks(interval: Interval, count: usize) -> Vec<(f64, String)> {
    let resolution = (interval.1 - interval.0) / count as f64;
    round_numbers(interval, count).into_iter().map(|x| (x, numeral_to(x, resolution))).collect()
}

/// How far along an interval `x` is, from 0 to 1.
pub fn share((low, high): Interval, x: f64) -> f64 {
    (x - low) / (high - low)
}

impl Figure {
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        let write = || {
            let (mut svg, count) = (String::new(), self.panels.len());
            let page = SVGBackend::with_string(&mut svg, (WIDTH, PANEL_HEIGHT * count as u32 + 30))
                .into_drawing_area();
            page.fill(&WHITE).map_err(io::Error::other)?;
            for (index, area) in page.margin(0, 30, 0, 0).split_evenly((count, 1)).iter().enumerate() {
                self.draw(&self.panels[index], INKS[index % INKS.len()], area).map_err(io::Error::other)?;
            }
            let centre = (WIDTH as i32 / 2 + 30, (PANEL_HEIGHT * count as u32) as i32 + 5);
            page.draw_text(&self.abscissa, &anchored(HPos::Center, VPos::Top), centre)
                .map_err(io::Error::other)?;
            drop(page);
            let mut file = Staged::create(path)?;
            file.write_all(svg.as_bytes()).and_then(|()| file.commit())
        };
        write().map_err(|error| unwritable(path, &error))
    }

    /// It draws on the unit square with ticks of its own, since plotters' fail at extreme scales.
    fn draw(&self, panel: &Panel, ink: RGBColor, area: &DrawingArea<SVGBackend, Shift>) -> Drawn {
        let margin = 0.04 * (panel.view.1 - panel.view.0);
        let view = (panel.view.0 - margin, panel.view.1 + margin);
        let chart = ChartBuilder::on(area)
            .margin_top(34)
            .margin_right(40)
            .margin_bottom(26)
            .margin_left(100)
            .build_cartesian_2d(0.0..1.0, 0.0..1.0)?;
        let plot = chart.plotting_area();
        let line = |from, to, style: ShapeStyle| plot.draw(&PathElement::new([from, to], style));
        let label = |text: String, at: (f64, f64), offset: (i32, i32), style: TextStyle| {
            plot.draw(&(EmptyElement::at(at) + Text::new(text, offset, style)))
        };
        for (x, text) in ticks(self.range, 10) {
            let x = share(self.range, x);
            line((x, 0.0), (x, 1.0), BLACK.mix(0.1).into())?;
            label(text, (x, 0.0), (0, 8), anchored(HPos::Center, VPos::Top))?;
        }
        for (y, text) in ticks(view, 8).into_iter().filter(|(y, _)| !panel.is_logarithmic || y.fract() == 0.0)
        {
            let (text, y) = (if panel.is_logarithmic { format!("1e{text}") } else { text }, share(view, y));
            line((0.0, y), (1.0, y), BLACK.mix(0.1).into())?;
            label(text, (0.0, y), (-8, 0), anchored(HPos::Right, VPos::Center))?;
        }
        for &(from, to) in &panel.gaps {
            let corners = [(share(self.range, from), 0.0), (share(self.range, to), 1.0)];
            if from == to {
                plot.draw(&DashedPathElement::new(corners, 4, 4, GAP_INK))?;
            } else {
                plot.draw(&Rectangle::new(corners, GAP_INK.mix(0.15).filled()))?;
            }
        }
        plot.draw(&Rectangle::new([(0.0, 0.0), (1.0, 1.0)], BLACK.mix(0.6)))?;
        for part in panel.visible(view) {
            let mut points: Vec<_> =
                part.iter().map(|&(x, y)| (share(self.range, x), share(view, y))).collect();
            // Points are rounded to pixels, so those that are too close would make the line ragged.
            let end = points[points.len() - 1];
            points.dedup_by(|next, kept| {
                *next != end && (next.0 - kept.0).hypot((next.1 - kept.1) / 3.0) < 0.006
            });
            match points[..] {
                [only] => plot.draw(&Circle::new(only, 2, ink.filled()))?,
                _ => plot.draw(&PathElement::new(points, ink.stroke_width(2)))?,
            }
        }
        if !panel.gaps.is_empty() {
            let style = anchored(HPos::Right, VPos::Bottom).color(&GAP_INK);
            label("marked where undefined or broken".to_owned(), (1.0, 1.0), (0, -6), style)?;
        }
        label(panel.title.clone(), (0.0, 1.0), (0, -6), anchored(HPos::Left, VPos::Bottom).color(&ink))
    }
}

type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;

fn anchored(horizontal: HPos, vertical: VPos) -> TextStyle<'static> {
    TextStyle::from(FONT).pos(Pos::new(horizontal, vertical))
}
