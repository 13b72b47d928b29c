//! Draws a table's times as dots on a logarithmic scale, with a band for each row.

use super::Table;
use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::path::Path;

const FONT: &str = "sans-serif";
const BAND: RGBColor = RGBColor(243, 243, 243);

/// Okabe and Ito's, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(213, 94, 0),
    RGBColor(0, 114, 178),
    RGBColor(0, 0, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(230, 159, 0),
];

pub fn draw(file: &Path, table: &Table) -> Result<()> {
    let times = || table.rows.iter().flat_map(|row| table.series.iter().filter_map(|name| row.get(name)));
    let (low, high) = (times().fold(f64::INFINITY, f64::min) / 1.5, times().fold(0.0, f64::max) * 1.5);
    let bands = table.rows.len() as f64;

    let picture = SVGBackend::new(file, (800, 120 + 44 * table.rows.len() as u32)).into_drawing_area();
    picture.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&picture)
        .caption(table.title, (FONT, 20))
        .margin(12)
        .margin_left(80)
        .margin_right(150)
        .x_label_area_size(45)
        .build_cartesian_2d((low..high).log_scale(), bands..0.0)?;

    let text = |side: HPos| TextStyle::from((FONT, 16)).pos(Pos::new(side, VPos::Center));
    for (index, row) in table.rows.iter().enumerate() {
        let top = index as f64;
        if index % 2 == 0 {
            chart.plotting_area().draw(&Rectangle::new([(low, top), (high, top + 1.0)], BAND.filled()))?;
        }
        let (x, y) = chart.backend_coord(&(low, top + 0.5));
        picture.draw_text(&row.name, &text(HPos::Right), (x - 10, y))?;
    }
    chart
        .configure_mesh()
        .disable_y_mesh()
        .light_line_style(TRANSPARENT)
        .label_style((FONT, 15))
        .x_label_formatter(&|time| format!("{}", (time * 1e3).round() / 1e3))
        .x_desc("milliseconds; left is faster")
        .draw()?;

    for (index, (name, colour)) in table.series.iter().zip(COLOURS.iter().cycle()).enumerate() {
        let radius = if index == 0 { 7 } else { 5 };
        let offset = (index + 1) as f64 / (table.series.len() + 1) as f64;
        let dot = |(band, row): (usize, &super::Row)| {
            Some(Circle::new((row.get(name)?, band as f64 + offset), radius, colour.filled()))
        };
        chart.draw_series(table.rows.iter().enumerate().filter_map(dot))?;
        let (x, y) = chart.backend_coord(&(high, 0.0));
        let y = y + 12 + 24 * index as i32;
        picture.draw(&Circle::new((x + 24, y), radius, colour.filled()))?;
        picture.draw_text(name, &text(HPos::Left), (x + 38, y))?;
    }
    Ok(picture.present()?)
}
