//! A table of figures, which is displayed as Markdown with a verdict on each of its targets.

use std::fmt;

pub struct Table {
    /// Of its markers in a page.
    pub name: &'static str,
    pub title: &'static str,
    pub rows: Vec<Row>,
    /// The columns to chart.
    pub series: Vec<String>,
    targets: Vec<Target>,
}

pub struct Row {
    pub name: String,
    cells: Vec<(String, f64)>,
}

/// Upper limits for a column.
struct Target {
    column: &'static str,
    geometric_mean: Option<f64>,
    worst: Option<f64>,
}

impl Row {
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), cells: Vec::new() }
    }

    pub fn set(&mut self, column: &str, figure: impl Into<Option<f64>>) {
        self.cells.extend(figure.into().map(|figure| (column.to_owned(), figure)));
    }

    /// Keeps the lesser of this figure and any that the column has.
    pub fn lower(&mut self, column: &str, figure: f64) {
        match self.cells.iter_mut().find(|(name, _)| name == column) {
            Some((_, least)) => *least = least.min(figure),
            None => self.set(column, figure),
        }
    }

    pub fn ratio(&self, over: &str, under: &str) -> Option<f64> {
        Some(self.get(over)? / self.get(under)?)
    }

    pub fn get(&self, column: &str) -> Option<f64> {
        self.cells.iter().find(|(name, _)| name == column).map(|&(_, figure)| figure)
    }
}

impl Table {
    pub fn new(name: &'static str, title: &'static str) -> Self {
        Self { name, title, rows: Vec::new(), series: Vec::new(), targets: Vec::new() }
    }

    pub fn target(
        mut self,
        column: &'static str,
        geometric_mean: Option<f64>,
        worst: impl Into<Option<f64>>,
    ) -> Self {
        self.targets.push(Target { column, geometric_mean, worst: worst.into() });
        self
    }

    pub fn charted(self, series: Vec<String>) -> Self {
        Self { series, ..self }
    }

    /// Those that any row has a figure for.
    fn columns(&self) -> Vec<&str> {
        let all = self.rows.iter().flat_map(|row| &row.cells).map(|(column, _)| column.as_str());
        all.collect::<indexmap::IndexSet<_>>().into_iter().collect()
    }

    fn verdict(&self, &Target { column, geometric_mean, worst }: &Target) -> Option<String> {
        let figures: Vec<_> =
            self.rows.iter().filter_map(|row| Some((row.get(column)?, &row.name))).collect();
        let &(largest, name) = figures.iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let against = |figure: f64, limit: f64| {
            format!(
                "{} (target {limit}: {})",
                rounded(figure),
                if figure <= limit { "met" } else { "missed" }
            )
        };
        let mean = (figures.iter().map(|(figure, _)| figure.ln()).sum::<f64>() / figures.len() as f64).exp();
        let mean = geometric_mean.map(|limit| format!("geometric mean {}; ", against(mean, limit)));
        let largest = worst.map_or(rounded(largest), |limit| against(largest, limit));
        Some(format!("{column}: {}worst {largest}, for {name}.", mean.unwrap_or_default()))
    }
}

/// To three significant figures, or a whole number.
fn rounded(figure: f64) -> String {
    let decimals = (2.0 - figure.log10().floor()).clamp(0.0, 3.0) as usize;
    format!("{figure:.decimals$}")
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let columns = self.columns();
        let first_width = self.rows.iter().map(|row| row.name.len()).max().unwrap_or(0).max(3);
        let width = |column: &str| column.len().max(6);
        let line = |first: &str, cell: &dyn Fn(&str) -> String| {
            let cells = columns.iter().map(|column| format!(" {:>1$} |", cell(column), width(column)));
            format!("\n| {first:first_width$} |{}", cells.collect::<String>())
        };
        writeln!(f, "{}:", self.title)?;
        f.write_str(&line("", &str::to_owned))?;
        f.write_str(&line(&"-".repeat(first_width), &|column| "-".repeat(width(column) - 1) + ":"))?;
        for row in &self.rows {
            f.write_str(&line(&row.name, &|column| row.get(column).map(rounded).unwrap_or_default()))?;
        }
        let mut verdicts = self.targets.iter().filter_map(|target| self.verdict(target));
        verdicts.try_for_each(|verdict| write!(f, "\n\n{verdict}"))
    }
}
