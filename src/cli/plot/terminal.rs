//! Draws a figure in Braille characters, each of which is two dots wide and four high.

use crate::tools::figure::{Figure, Panel, share, ticks};
use crate::tools::numerals::numeral_to;
use console::Term;

/// The bit of each dot, by its column and its row.
const DOTS: [[u32; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
const BLANK: u32 = 0x2800;
const STRETCH: char = '░';
const POINT: char = '┊';
/// The lines that are left for the axis, the gaps and the prompt.
const OTHER_LINES: usize = 10;

/// The lines of the drawing, sized to the terminal if there is one.
pub fn draw(figure: &Figure) -> String {
    let (lines, columns) =
        Term::stdout().size_checked().map_or((26, 80), |(lines, columns)| (lines.into(), columns.into()));
    let rows = (usize::saturating_sub(lines, OTHER_LINES) / figure.panels.len()).clamp(5, 16);
    let labels: Vec<Vec<String>> = figure.panels.iter().map(|panel| labels(panel, rows)).collect();
    let margin = labels.iter().flatten().map(String::len).max().unwrap_or(0);
    let columns = usize::min(columns, 120).saturating_sub(margin + 3).max(20);
    let mut text = String::new();
    for (panel, labels) in figure.panels.iter().zip(labels) {
        text += &format!("{:margin$}  {}\n", "", panel.title);
        for (label, row) in labels.iter().zip(canvas(figure, panel, columns, rows)) {
            let edge = if label.is_empty() { '│' } else { '┤' };
            text += &format!("{label:>margin$} {edge}{}\n", String::from_iter(row).trim_end());
        }
    }
    text + &axis(figure, margin, columns)
}

/// The cell that a share of the way falls in, among `count`.
fn cell(share: f64, count: usize) -> usize {
    ((share * count as f64) as usize).min(count - 1)
}

/// For each row: the height at the top and the bottom, and zero where it is between them.
fn labels(panel: &Panel, rows: usize) -> Vec<String> {
    let (low, high) = panel.view;
    let mut labels = vec![String::new(); rows];
    if low < 0.0 && 0.0 < high {
        labels[cell(1.0 - share(panel.view, 0.0), rows)] = "0".to_owned();
    }
    labels[0] = numeral_to(high, (high - low) / 100.0);
    labels[rows - 1] = numeral_to(low, (high - low) / 100.0);
    labels
}

fn canvas(figure: &Figure, panel: &Panel, columns: usize, rows: usize) -> Vec<Vec<char>> {
    let mut dots = vec![vec![0; columns]; rows];
    for part in panel.visible(panel.view) {
        let points: Vec<_> =
            part.iter().map(|&(x, y)| (share(figure.range, x), 1.0 - share(panel.view, y))).collect();
        for (from, to) in points.iter().zip(points.iter().skip(1).chain(points.last())) {
            let length =
                ((to.0 - from.0).abs() * 2.0 * columns as f64).max((to.1 - from.1).abs() * 4.0 * rows as f64);
            let steps = length as usize + 1;
            for along in (0..=steps).map(|step| step as f64 / steps as f64) {
                let x = cell(from.0 + along * (to.0 - from.0), 2 * columns);
                let y = cell(from.1 + along * (to.1 - from.1), 4 * rows);
                dots[y / 4][x / 2] |= DOTS[x % 2][y % 4];
            }
        }
    }
    let mut background = vec![' '; columns];
    for &(from, to) in &panel.gaps {
        let [first, last] = [from, to].map(|x| cell(share(figure.range, x), columns));
        background[first..=last].fill(if from == to { POINT } else { STRETCH });
    }
    // A pole fills its column, so there the mark goes on top.
    let character = |(&bits, &behind): (&u32, &char)| match char::from_u32(BLANK + bits) {
        Some(braille) if bits != 0 && behind != POINT => braille,
        _ => behind,
    };
    dots.iter().map(|row| row.iter().zip(&background).map(character).collect()).collect()
}

fn axis(figure: &Figure, margin: usize, columns: usize) -> String {
    let (mut rule, mut labels) = (vec!['─'; columns], String::new());
    for (x, label) in ticks(figure.range, columns / 8) {
        let column = cell(share(figure.range, x), columns);
        let start = (margin + 2 + column).saturating_sub(label.len() / 2);
        let start = start.min((margin + 2 + columns).saturating_sub(label.len()));
        if labels.is_empty() || start > labels.len() {
            rule[column] = '┬';
            labels = format!("{labels:start$}{label}");
        }
    }
    let name = format!("{:^columns$}", figure.abscissa);
    format!("{:margin$} └{}\n{labels}\n{:margin$}  {}\n", "", String::from_iter(rule), "", name.trim_end())
}
