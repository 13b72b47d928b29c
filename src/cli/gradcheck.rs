//! `mljit gradcheck`: forward mode, reverse mode and finite differences, side by side.

use super::answer::Answer;
use super::console::{Console, FELL_SHORT};
use super::options::{Gradcheck, names};
use crate::api::derivative::DerivativeKind;
use crate::api::{Error, ErrorKind, Func};
use crate::support::wording::counted;
use crate::tools::evaluation::Typed;
use crate::tools::gradcheck::{self, Block, Verdict};
use crate::tools::numerals::numeral;
use crate::tools::parts::parameters;
use crate::tools::point::{Point, paths};
use serde_json::json;
use std::ops::Range;

/// How many entries the table has, at most.
const MOST_ROWS: usize = 16;

/// A block, with the paths of its reals.
struct Entry<'a> {
    input: String,
    output: String,
    block: &'a Block,
}

impl Gradcheck {
    pub fn perform(&self, function: &Func, console: &Console) -> Result<Answer, Error> {
        let parts = names(&self.wrt);
        let wrt = parameters(&parts);
        let (forward, reverse) =
            (&function.derive(DerivativeKind::Jvp, &wrt)?, &function.derive(DerivativeKind::Vjp, &wrt)?);
        let point = &Point::read(function, forward, &self.start.arguments, self.start.tables.reading())?
            .moving_only(&parts)?;
        let result = function.call_printing(&point.arguments(&point.reals()), &mut console.clone())?;
        console.end_line();
        function.code()?.function.check_text(&result)?;
        let blocks = gradcheck::check(function, forward, reverse, point, &result)?;
        let Some(worst) = blocks.first() else {
            let holder = if result.reals().is_empty() { "the result holds" } else { "the arguments hold" };
            return Err(Error::new(
                ErrorKind::Usage,
                format!("there is nothing to check, since {holder} no reals"),
            ));
        };
        let entry = |index: usize| {
            let block = &blocks[index];
            Entry {
                input: span(point.paths(), &block.inputs),
                output: span(paths("result", &result), &block.outputs),
                block,
            }
        };
        let shown = (0..blocks.len()).filter(|&index| index == 0 || blocks[index].size() == 1);
        let entries: Vec<Entry> = shown.take(MOST_ROWS).map(entry).collect();
        let count = |wanted: fn(&Block) -> bool| {
            blocks.iter().filter(|it| wanted(it)).map(Block::size).sum::<usize>()
        };
        let (checked, unresolved) = (count(|_| true), count(|block| block.verdict == Verdict::Unresolved));
        let agree = worst.verdict != Verdict::Disagrees;
        let mut report = Vec::new();
        if console.is_json {
            let code = function.code()?;
            report.extend(b"{\"value\":");
            Typed::new(&code.layouts, code.result, result.clone())
                .write_json(&mut report)
                .expect("a vector takes any bytes");
            let entries: Vec<_> = entries.iter().map(Entry::as_json).collect();
            let rest = json!({ "agree": agree, "checked": checked, "unresolved": unresolved, "worst": entries[0], "entries": entries });
            report.extend(format!(",{}\n", &rest.to_string()[1..]).bytes());
        } else {
            report.extend((table(&entries, checked) + &summary(&entries[0], checked, unresolved)).bytes());
        }
        console.emit(&report);
        Ok(Answer::Finished(if agree { 0 } else { FELL_SHORT }))
    }
}

/// The path of one real, or those of the first and the last of several.
fn span(paths: impl Iterator<Item = String>, range: &Range<usize>) -> String {
    let mut paths = paths.skip(range.start).take(range.len());
    paths.next().into_iter().chain(paths.last()).collect::<Vec<_>>().join(" to ")
}

impl Entry<'_> {
    fn name(&self) -> String {
        if self.output == "result" {
            self.input.clone()
        } else {
            format!("d {} / d {}", self.output, self.input)
        }
    }

    fn as_json(&self) -> serde_json::Value {
        let Block { forward, reverse, estimate, verdict, .. } = self.block;
        json!({
            "input": self.input,
            "output": self.output,
            "forward": forward,
            "reverse": reverse,
            "finite_difference": estimate.map(|it| it.slope),
            "uncertainty": estimate.map(|it| it.error),
            "agree": (*verdict != Verdict::Unresolved).then_some(*verdict == Verdict::Agrees),
        })
    }

    fn cells(&self) -> [String; 5] {
        let Block { forward, reverse, estimate, verdict, .. } = self.block;
        let difference = match (verdict, estimate) {
            (Verdict::Unresolved, _) | (_, None) => "?".to_owned(),
            (_, Some(estimate)) if estimate.slope.abs() <= estimate.error => "0".to_owned(),
            (_, Some(estimate)) => numeral(estimate.slope, 8),
        };
        let remark = if *verdict == Verdict::Disagrees { "<- differs" } else { "" };
        [self.name(), numeral(*forward, 8), numeral(*reverse, 8), difference, remark.to_owned()]
    }
}

/// The entries in the order of their reals.
fn table(entries: &[Entry], checked: usize) -> String {
    let mut ordered: Vec<&Entry> = entries.iter().collect();
    ordered.sort_by_key(|entry| (entry.block.outputs.start, entry.block.inputs.start));
    let corner =
        if entries.len() < checked { format!("{} of {checked}", entries.len()) } else { String::new() };
    let heading = [&corner, "forward", "reverse", "finite difference", ""].map(str::to_owned);
    let rows: Vec<[String; 5]> = [heading].into_iter().chain(ordered.into_iter().map(Entry::cells)).collect();
    let [a, b, c, d] = [0, 1, 2, 3].map(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    let line = |[name, forward, reverse, difference, remark]: &[String; 5]| {
        format!("{name:a$}  {forward:>b$}  {reverse:>c$}  {difference:>d$}  {remark}").trim_end().to_owned()
            + "\n"
    };
    rows.iter().map(line).collect()
}

fn summary(worst: &Entry, checked: usize, unresolved: usize) -> String {
    let (name, total) = (worst.name(), counted(checked, "derivative"));
    let discrepancy = numeral(worst.block.discrepancy(), 2);
    match worst.block.verdict {
        Verdict::Disagrees => format!(
            "they disagree: the worst is `{name}`, with a relative difference of {discrepancy}\n\
             hint: look for a wrong `with_gradient`, a `stop_gradient`, or large terms that cancel\n"
        ),
        _ if unresolved > 0 => format!(
            "the two modes agree, but finite differences cannot resolve {unresolved} of {total}\n\
             hint: rounding hides the slope there, or the function is undefined on both sides\n"
        ),
        _ => format!(
            "they agree on {total}: the worst is `{name}`, with a relative difference of {discrepancy}\n"
        ),
    }
}
