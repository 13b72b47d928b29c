//! The command line's grammar and help.

use super::console;
use crate::passes::Pass;
use crate::pipeline::Stage;
use crate::support::undefined::Kinks;
use crate::tools::data::{Mark, Reading};
use crate::tools::dual_source::Dimension;
use crate::tools::figure::{self, Interval};
use crate::tools::minimize::Method;
use crate::tools::output::Output;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use std::ffi::OsString;
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::time::Duration;

const EXAMPLES: &str = "\
Examples:
  mljit run model.ml 2.0 '[|1.; 2.|]'       call `main` with a real and an array
  mljit grad model.ml 2.0 @data.csv         its value and gradient, with data from a file
  mljit grad model.ml 2.0 -1.5 --wrt x      only for the parameter `x`
  mljit run model.ml --batch points.csv     once for each row of a table
  mljit minimize model.ml 2.0 -1.5          the arguments at which it is least
  mljit check model.ml                      the type of each definition
  mljit repl model.ml                       try its definitions by hand

Exit status:
  0 a value   1 does not compile   2 bad usage or argument   3 undefined   4 out of memory or time
  5 no convergence, or derivatives that disagree   70 a bug in mljit";

const ARGUMENTS: &str = "One for each parameter: an mljit literal, JSON, or @FILE with either, a table, .npy or .npz \
    (@- is standard input)";

/// Compile a program in the core of OCaml to native code, and run it or its derivatives
#[derive(Parser)]
#[command(name = "mljit", version, after_help = EXAMPLES)]
pub struct Options {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the top level, then call `main` if there is one and print its result
    #[command(after_help = "Examples:\n  mljit run script.ml\n  \
        mljit run tree.ml 'Node (Leaf 1., Leaf 2.)' --entry depth")]
    Run(Call),
    /// The value and gradient of a function that returns a real
    #[command(after_help = "Examples:\n  mljit grad loss.ml 0.5 -2\n  \
        mljit grad loss.ml '[0.1, 0.2]' @data.json --wrt weights --json")]
    Grad(Derivative),
    /// The value, and how it changes in one direction of the inputs (forward mode)
    #[command(after_help = "Example:\n  mljit jvp polar.ml 2.0 0.5 --tangent 1 --tangent 0")]
    Jvp {
        #[command(flatten)]
        derivative: Derivative,
        /// A direction, shaped like its parameter or part; one for each that --wrt names, in order
        #[arg(long, value_name = "ARG", required = true)]
        tangent: Vec<String>,
    },
    /// The value, and the gradient of a weighted sum of its reals (reverse mode)
    #[command(after_help = "Example:\n  mljit vjp polar.ml 2.0 0.5 --cotangent '(1, 0)'")]
    Vjp {
        #[command(flatten)]
        derivative: Derivative,
        /// The weights, shaped like the result
        #[arg(long, value_name = "ARG")]
        cotangent: String,
    },
    /// The value and all first derivatives: a row for each real of the result
    #[command(after_help = "Example:\n  mljit jacobian polar.ml 2.0 0.5")]
    Jacobian(Derivative),
    /// The value and all second derivatives of a function that returns a real
    #[command(after_help = "Example:\n  mljit hessian loss.ml '[0.1, 0.2]' @data.json --wrt weights")]
    Hessian(Derivative),
    /// Find the arguments at which a function is least, starting from the given ones
    #[command(alias = "minimise")]
    Minimize(Minimize),
    /// Compare forward mode, reverse mode and finite differences
    Gradcheck(Gradcheck),
    /// Draw a function and its derivative along one real
    Plot(Plot),
    /// Print the program on dual numbers, as a program that gives its value and derivatives
    #[command(
        after_help = "Example:\n  mljit diff polar.ml --vect inf > dual.ml\n  mljit run dual.ml 2.0 0.5"
    )]
    Diff {
        /// The program
        file: PathBuf,
        /// The dimension of the vectors: 1 or K directions in forward mode, or inf for reverse mode
        #[arg(long, value_name = "1|K|inf", default_value = "1", value_parser = dimension)]
        vect: Dimension,
    },
    /// Evaluate definitions and expressions as they are typed
    #[command(after_help = "Examples:\n  mljit repl\n  mljit repl model.ml --kinks allow\n  \
        echo 'deriv sin 0.0' | mljit repl")]
    Repl {
        /// A program to load first
        file: Option<PathBuf>,
    },
    /// Report any compile errors, or print the type of each definition
    #[command(after_help = "Example:\n  mljit check model.ml")]
    Check {
        /// The program
        file: PathBuf,
    },
    /// Say what the compiler does with each loop, and why not more
    #[command(after_help = "Examples:\n  mljit explain model.ml\n  mljit explain model.ml --grad")]
    Explain(Subject),
    /// Print the program as one stage or pass of the compiler leaves it
    #[command(after_help = "Examples:\n  mljit dump model.ml --stage core\n  \
        mljit dump model.ml --grad --after transpose\n  mljit dump model.ml --grad --stage asm")]
    Dump {
        #[command(flatten)]
        subject: Subject,
        /// The stage
        #[arg(long, value_name = "NAME", value_parser = one_of(STAGES), required_unless_present = "after")]
        stage: Option<Stage>,
        /// Print each function that this pass changes, every time that it does
        #[arg(long, value_name = "PASS", value_parser = pass(|_| true), conflicts_with = "stage")]
        after: Option<Pass>,
    },
    /// Print a script that has a shell complete mljit's commands and flags
    #[command(
        after_help = "Examples:\n  mljit completions bash > ~/.local/share/bash-completion/completions/mljit\n  \
        mljit completions fish > ~/.config/fish/completions/mljit.fish"
    )]
    Completions {
        /// The shell
        shell: Shell,
    },
}

#[derive(Args)]
pub struct Call {
    /// The program
    pub file: PathBuf,
    #[arg(value_name = "ARG", help = ARGUMENTS)]
    pub arguments: Vec<String>,
    /// Write the result, or its derivative, to a .json, .csv, .tsv or .npy file
    #[arg(long, short, value_name = "FILE", value_parser = Output::parse)]
    pub output: Option<Output>,
    /// Evaluate once for each JSON line or CSV row, which supplies the parameters that no ARG does (- is
    /// standard input)
    #[arg(long, value_name = "FILE")]
    pub batch: Option<String>,
    /// How many rows of a batch to evaluate at once [default: one for each core]
    #[arg(long, short, value_name = "N", requires = "batch")]
    pub jobs: Option<NonZeroU16>,
    #[command(flatten)]
    pub tables: Tables,
}

/// The point that a command explores from.
#[derive(Args)]
pub struct Start {
    /// The program
    pub file: PathBuf,
    #[arg(value_name = "ARG", help = ARGUMENTS)]
    pub arguments: Vec<String>,
    #[command(flatten)]
    pub tables: Tables,
}

#[derive(Args)]
pub struct Tables {
    /// The decimal mark of tables, where their numbers leave it in doubt
    #[arg(long, value_name = "MARK", value_parser = one_of(MARKS))]
    decimal: Option<Mark>,
    /// Whether tables start with a header, where their cells leave it in doubt
    #[arg(long, value_name = "yes|no", value_parser = one_of(HEADERS))]
    header: Option<bool>,
}

impl Tables {
    pub fn reading(&self) -> Reading {
        Reading { mark: self.decimal, has_header: self.header, remark: console::remark }
    }
}

/// A program whose compilation is looked at.
#[derive(Args)]
pub struct Subject {
    /// The program
    pub file: PathBuf,
    /// Compile the entry's gradient, as `mljit grad` does
    #[arg(long)]
    pub grad: bool,
}

#[derive(Args)]
pub struct Derivative {
    #[command(flatten)]
    pub call: Call,
    /// The parameters to differentiate with respect to, or parts of them such as p.rate or w[2]
    /// [default: all that hold reals]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub wrt: Vec<String>,
}

const MINIMIZE: &str = "\
Examples:
  mljit minimize rosenbrock.ml -1.2 1
  mljit minimize model.ml '{ rate = 1; offset = 0 }' @data.csv --wrt parameters -o fit.json
  mljit minimize network.ml @weights.npy --method adam --learning-rate 0.001 --plot loss.svg

The exit status is 5 if it does not converge. Ctrl-C stops it, and prints the best point so far.";

#[derive(Args)]
#[command(after_help = MINIMIZE)]
pub struct Minimize {
    #[command(flatten)]
    pub start: Start,
    /// The parameters to fit, or parts of them such as p.rate or w[2] [default: all that hold reals]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub wrt: Vec<String>,
    /// How to search
    #[arg(long, default_value = "lbfgs", value_parser = one_of(METHODS))]
    pub method: Method,
    /// Give up after this many steps
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    pub max_iterations: usize,
    /// Stop as soon as the gradient's norm is this small [default: go on while there is progress]
    #[arg(long, value_name = "NORM", value_parser = positive)]
    pub tolerance: Option<f64>,
    /// How far Adam moves each real in a step, at first [default: 0.01]
    #[arg(long, value_name = "RATE", value_parser = positive)]
    pub learning_rate: Option<f64>,
    /// Write the fitted parameters to a .json, .csv, .tsv or .npy file
    #[arg(long, short, value_name = "FILE", value_parser = Output::parse)]
    pub output: Option<Output>,
    /// Draw the value at each iteration
    #[arg(long, value_name = "FILE.svg", value_parser = figure::path)]
    pub plot: Option<PathBuf>,
}

const GRADCHECK: &str = "\
Examples:
  mljit gradcheck loss.ml 0.5 -2
  mljit gradcheck model.ml '{ rate = 1; offset = 0 }' @data.csv --wrt parameters

The exit status is 5 if they disagree.";

#[derive(Args)]
#[command(after_help = GRADCHECK)]
pub struct Gradcheck {
    #[command(flatten)]
    pub start: Start,
    /// The parameters to differentiate with respect to, or parts of them such as p.rate or w[2]
    /// [default: all that hold reals]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub wrt: Vec<String>,
}

const PLOT: &str = "\
Examples:
  mljit plot f.ml --range -2..2                        main x
  mljit plot model.ml 0.3 --wrt time --range 0..100    main rate time, with a rate of 0.3
  mljit plot loss.ml @fit.json @data.csv --wrt p.rate --range 0.1..0.5 -o profile.svg";

#[derive(Args)]
#[command(after_help = PLOT)]
pub struct Plot {
    #[command(flatten)]
    pub start: Start,
    /// The two ends of the horizontal axis
    #[arg(long, value_name = "A..B", value_parser = range, allow_hyphen_values = true)]
    pub range: Interval,
    /// The real to plot along: a parameter, whose ARG may be left out, or a part of one such as
    /// p.rate or w[2] [default: the first parameter that is a real]
    #[arg(long, value_name = "NAME")]
    pub wrt: Option<String>,
    /// Draw in this file, and not in the terminal
    #[arg(long, short, value_name = "FILE.svg", value_parser = figure::path)]
    pub output: Option<PathBuf>,
}

fn range(text: &str) -> Result<Interval, String> {
    // `1...2.` is two literals that end in points.
    let ends = text.split_once("...").or_else(|| text.split_once(".."));
    match ends.map(|(low, high)| (low.trim().parse::<f64>(), high.trim().parse::<f64>())) {
        Some((Ok(low), Ok(high))) if low >= high => Err("the first end must be below the second".to_owned()),
        Some((Ok(low), Ok(high))) if (high - low).is_finite() && high - low > 1e-300 => Ok((low, high)),
        _ => Err("expected two finite numbers, such as -1..2.5".to_owned()),
    }
}

#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// The definition to call instead of `main`
    #[arg(long, global = true, value_name = "NAME")]
    pub entry: Option<String>,
    /// What happens at a point that has a value but no derivative
    #[arg(long, global = true, value_name = "MODE", default_value = "report", value_parser = one_of(KINKS))]
    pub kinks: Kinks,
    /// Write one JSON object to standard output, and what the program prints to standard error
    #[arg(long, global = true)]
    pub json: bool,
    /// The most memory that a call may use, such as 512M or 4G
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<usize>,
    /// Give up after this long
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Report compile time, run time and peak memory on standard error
    #[arg(long, global = true)]
    pub time: bool,
    /// Switch off every optional pass of the compiler
    #[arg(long, global = true)]
    pub no_optimise: bool,
    /// Switch off these passes; `mljit dump --help` lists them all
    #[arg(long, global = true, value_name = "PASS,...", value_delimiter = ',', value_parser = pass(Pass::is_optional), hide_possible_values = true)]
    pub disable: Vec<Pass>,
    /// Report on standard error how long each pass of the compiler takes
    #[arg(long, global = true)]
    pub time_passes: bool,
    /// Check the program after each pass of the compiler
    #[arg(long, global = true)]
    pub check_passes: bool,
    /// Transform even the loops that are too short to gain, for the compiler's own tests
    #[arg(long, global = true, hide = true)]
    pub eager: bool,
    /// Add the runtime's counters to the JSON, for the compiler's own tests
    #[arg(long, global = true, hide = true)]
    pub counters: bool,
}

const KINKS: &[(Kinks, &str, &str)] = &[
    (Kinks::Report, "report", "Undefined if an operand depends on the input of a derivative"),
    (Kinks::Strict, "strict", "Always undefined"),
    (Kinks::Allow, "allow", "The derivative of the branch taken"),
];

const METHODS: &[(Method, &str, &str)] = &[
    (Method::Lbfgs, "lbfgs", "A quasi-Newton method with a line search, for smooth functions"),
    (Method::Adam, "adam", "Steps of a set size, which cope better with many kinks"),
];

const MARKS: &[(Mark, &str, &str)] =
    &[(Mark::Point, "point", "As in 1.5"), (Mark::Comma, "comma", "As in 1,5")];

const HEADERS: &[(bool, &str, &str)] =
    &[(true, "yes", "Even if it looks like data"), (false, "no", "Columns are matched in order")];

const STAGES: &[(Stage, &str, &str)] = &[
    (Stage::Syntax, "syntax", "As parsed, with every grouping in parentheses"),
    (Stage::Typed, "typed", "After type inference, with patterns compiled"),
    (Stage::Monomorphic, "monomorphic", "With no type variables"),
    (Stage::FirstOrder, "first-order", "With no function values"),
    (Stage::Core, "core", "With data spread over words"),
    (Stage::Guarded, "guarded", "With checks for domains and kinks"),
    (Stage::Simplified, "simplified", "As differentiation receives it"),
    (Stage::Differentiated, "differentiated", "With no derivative operators"),
    (Stage::Optimised, "optimised", "As lowering receives it"),
    (Stage::Lowered, "lowered", "With memory layouts and reference counts"),
    (Stage::Clif, "clif", "Cranelift's IR"),
    (Stage::Assembly, "asm", "Machine code"),
];

impl Options {
    pub fn read(words: &[OsString]) -> Result<Self, clap::Error> {
        Self::try_parse_from(words.iter().map(shield_negative))
    }

    pub fn completions(shell: Shell) -> String {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Self::command(), "mljit", &mut script);
        String::from_utf8_lossy(&script).into_owned()
    }
}

/// Those that `--wrt` lists, without any spaces beside its commas.
pub fn names(wrt: &[String]) -> Vec<&str> {
    wrt.iter().map(|name| name.trim()).collect()
}

/// Hides a number's minus sign behind a space, which every reader skips. Left to itself, clap
/// takes `-1e-3` and `-infinity` for flags.
fn shield_negative(word: &OsString) -> OsString {
    let is_number =
        |rest: &str| rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') || rest.starts_with("inf");
    match word.to_str() {
        Some(text) if text.strip_prefix('-').is_some_and(is_number) => format!(" {text}").into(),
        _ => word.clone(),
    }
}

/// A parser for a table of choices with their names and help.
fn one_of<T: Copy + Send + Sync>(
    table: &'static [(T, &'static str, &'static str)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(table.iter().map(|&(_, name, help)| PossibleValue::new(name).help(help)))
        .map(|chosen| table.iter().find(|row| row.1 == chosen).expect("clap allows only these names").0)
}

/// A parser for the names of some passes.
fn pass(allows: fn(Pass) -> bool) -> impl TypedValueParser<Value = Pass> {
    let passes = Pass::ALL.iter().filter(|&&pass| allows(pass));
    PossibleValuesParser::new(passes.map(|pass| PossibleValue::new(pass.name()).help(pass.summary())))
        .map(|chosen| Pass::named(&chosen).expect("clap allows only these names"))
}

/// Bytes, with an optional unit in powers of 1024.
fn size(text: &str) -> Result<usize, String> {
    let text = text.to_ascii_lowercase();
    let (number, unit) = text.split_at(text.trim_end_matches(|c: char| c.is_ascii_alphabetic()).len());
    let power = match unit {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(1),
        "m" | "mb" | "mib" => Some(2),
        "g" | "gb" | "gib" => Some(3),
        "t" | "tb" | "tib" => Some(4),
        _ => None,
    };
    let bytes =
        number.trim().parse::<f64>().ok().zip(power).map(|(count, power)| count * 1024_f64.powi(power));
    match bytes {
        Some(bytes) if bytes >= 1.0 => Ok(bytes as usize),
        _ => Err("expected a positive size, such as 512M or 4G".to_owned()),
    }
}

fn dimension(text: &str) -> Result<Dimension, String> {
    match text {
        "inf" => Ok(Dimension::Infinite),
        _ => text
            .parse()
            .map(Dimension::Finite)
            .map_err(|_| "expected a positive whole number, or inf".to_owned()),
    }
}

/// Reads a number that is finite and above zero.
fn positive(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|number: &f64| *number > 0.0 && number.is_finite());
    number.ok_or_else(|| "expected a positive number, such as 0.01 or 1e-6".to_owned())
}

fn seconds(text: &str) -> Result<Duration, String> {
    match text.trim().parse::<f64>() {
        Ok(seconds) if seconds > 0.0 => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        _ => Err("expected a positive number of seconds, such as 10 or 0.5".to_owned()),
    }
}
