//! Holds the compiler to the properties on random programs.
//!
//! A seed fixes a program, its `--kinks` mode and its points. `MLJIT_PROGRAMS` says how many seeds
//! to try, and `MLJIT_SEED` which is the first. `MLJIT_SMALL=1` makes most programs small.

use super::generator::{self, Phrase, RULES, Sizes, Text};
use super::interpreter::{Census, Mode};
use super::properties::{self, BY_JACOBIANS, DIRECTLY, Evidence, Point, Property, Violation};
use crate::passes::{Pass, Passes, Profile};
use crate::primitive::{Primitive, Visibility};
use crate::{Kinks, Value};
use fastrand::Rng;
use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;
use std::time::Instant;

const QUICK_PROGRAMS: u64 = 40;
const MOST_FAILURES: usize = 10;

/// Numbers that tie, and that lie on kinks and on the edges of domains.
const AWKWARD: [f64; 7] = [0.0, 1.0, -1.0, 2.0, 0.5, -0.5, 0.0];

struct Sample {
    program: Phrase,
    main: &'static str,
    kinks: Kinks,
    passes: Passes,
    points: Vec<Point>,
}

impl Sample {
    fn new(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let ordinary = |random: &mut Rng| f64::from(random.i32(-20_000..20_000)) / 1e4;
        let awkward = |random: &mut Rng| random.choice(AWKWARD).unwrap();
        // Loops are vectorised from a few turns on, and handed to kernels from a few dozen.
        let long = if random.u8(..4) == 0 { random.usize(32..44) } else { random.usize(..=20) };
        let lengths = [random.usize(2..6), long, random.usize(..5)];
        let reals: [fn(&mut Rng) -> f64; 3] = [ordinary, ordinary, awkward];
        Self {
            program: generator::generate(
                random,
                if setting("MLJIT_SMALL", 0) > 0 { Sizes::MostlySmall } else { Sizes::Even },
            ),
            main: if random.u8(..5) == 0 { BY_JACOBIANS } else { DIRECTLY },
            kinks: random.choice([Kinks::Report, Kinks::Report, Kinks::Strict, Kinks::Allow]).unwrap(),
            points: lengths
                .into_iter()
                .zip(reals)
                .map(|(length, real)| point(length, real, random))
                .collect(),
            passes: passes(random),
        }
    }

    fn describe_passes(&self) -> String {
        let lost = Pass::ALL.iter().filter(|&&pass| !self.passes.is_on(pass)).map(|pass| pass.name());
        format!(
            "the passes {:?} off{}",
            lost.collect::<Vec<_>>(),
            if self.passes.is_eager { ", eagerly" } else { "" }
        )
    }

    /// The smallest program found that fails in the same way, and how it fails.
    fn explain(&self, seed: u64, first: &Violation) -> String {
        let points = first.point.map_or(&self.points[..], |index| &self.points[index..=index]);
        let start = |violation: &Violation| violation.detail.chars().take(12).collect::<String>();
        let fails = |source: &str| {
            let violation =
                properties::check(&(source.to_owned() + self.main), self.kinks, &self.passes, points).err();
            violation.filter(|it| it.property == first.property && start(it) == start(first))
        };
        // A program can always be shrunk to one that does not compile.
        let source = if first.property == Property::Compiles {
            self.program.text().source
        } else {
            generator::shrink(self.program.clone(), &mut |source| fails(source).is_some())
        };
        let Violation { property, detail, .. } = fails(&source).expect("a failure can be repeated");
        format!(
            "seed {seed} violates {property:?} with kinks {:?} and {}:\n\n{source}{}\n{detail}\n",
            self.kinks,
            self.describe_passes(),
            self.main
        )
    }
}

/// Half the programs have every loop transformed that can be, and a quarter lose a few passes.
fn passes(random: &mut Rng) -> Passes {
    let loses_some = random.u8(..4) == 0;
    let lost: Vec<Pass> = Pass::ALL.iter().copied().filter(|_| loses_some && random.u8(..8) == 0).collect();
    let mut passes = Passes::default().without(&lost);
    passes.is_eager = random.bool();
    passes
}

fn point(length: usize, real: fn(&mut Rng) -> f64, random: &mut Rng) -> Point {
    let [n, other] = [(); 2].map(|()| if random.u8(..4) > 0 { length } else { random.usize(..length + 3) });
    let input = Value::from((0.0, 0.0, vec![0.0; length])).map_reals(|_| real(random));
    let data = Value::from(vec![0.0; other]).map_reals(|_| real(random));
    Point {
        tangent: input.map_reals(|_| real(random)),
        input,
        weights: (0..7).map(|_| real(random)).collect(),
        fixed: [Value::from(n as i64), Value::from(real(random)), data],
    }
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name)
        .map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} is not a count")))
}

#[test]
fn programs_have_the_properties() {
    let (first, count) = (setting("MLJIT_SEED", 0), setting("MLJIT_PROGRAMS", QUICK_PROGRAMS));
    // A crash or a hang leaves this behind.
    let trace = std::env::temp_dir().join(format!("mljit-program-{}.ml", std::process::id()));
    let (start, mut totals, mut failures) = (Instant::now(), Evidence::default(), Vec::new());
    let mut changed = std::collections::BTreeMap::<&str, usize>::new();
    for seed in first..first + count {
        let (mut sample, profile) = (Sample::new(seed), Profile::default());
        sample.passes.profile = Some(profile.clone());
        let source = sample.program.text().source + sample.main;
        std::fs::write(&trace, format!("(* seed {seed}, kinks {:?} *) {source}", sample.kinks)).unwrap();
        totals.count("programs");
        match properties::check(&source, sample.kinks, &sample.passes, &sample.points) {
            Ok(evidence) => {
                if evidence.total("inner products, not zero and known to 7 digits") > 0 {
                    totals.count("programs with a derivative that is not zero");
                }
                evidence
                    .counts
                    .into_iter()
                    .for_each(|(what, n)| *totals.counts.entry(what).or_default() += n);
            }
            Err(violation) => {
                println!("{}", sample.explain(seed, &violation));
                failures.push(seed);
            }
        }
        for pass in Pass::ALL.iter().filter(|&&pass| pass.is_optional() && profile.of(pass).changes > 0) {
            *changed.entry(pass.name()).or_default() += 1;
        }
        if failures.len() == MOST_FAILURES {
            break;
        }
        if totals.total("programs") % 1000 == 0 {
            println!("{} programs in {:.0?}", totals.total("programs"), start.elapsed());
        }
    }
    std::fs::remove_file(trace).unwrap();
    totals.counts.iter().for_each(|(what, count)| println!("{count:9} {what}"));
    changed.iter().for_each(|(pass, count)| println!("{count:9} programs changed by {pass}"));
    println!("{:9.1} programs a second", totals.total("programs") as f64 / start.elapsed().as_secs_f64());
    assert!(failures.is_empty(), "the seeds {failures:?} fail");
    if count >= QUICK_PROGRAMS {
        assert_not_vacuous(&totals);
    }
}

fn assert_not_vacuous(totals: &Evidence) {
    let share = |part: &str, whole: &str| totals.total(part) as f64 / totals.total(whole) as f64;
    assert!(share("programs with a derivative that is not zero", "programs") > 0.6);
    assert!(share("finite differences", "programs") > 2.0);
    assert!(totals.total("strict domains, inside") > 0);
    let excuses = totals.counts.keys().filter(|what| what.starts_with("calls excused"));
    assert!(excuses.map(|what| share(what, "calls")).sum::<f64>() < 0.15);
    assert!(share("programs refused for unbounded nesting", "programs") < 0.1);
}

/// Counts what the interpreter evaluated under a derivative, not what is merely in the text.
#[test]
fn programs_use_the_whole_language() {
    const MOST_PROGRAMS: u64 = 1000;
    let mut features: BTreeMap<_, usize> = RULES.iter().map(|rule| (rule.feature, 0)).collect();
    let mut all = Census::default();
    for seed in 0..MOST_PROGRAMS {
        let sample = Sample::new(seed);
        let Text { source, uses } = sample.program.text();
        let census = properties::census(&(source + DIRECTLY), &sample.points[0]);
        let ran =
            uses.into_iter().filter(|(_, bytes)| census.evaluated.range(bytes.clone()).next().is_some());
        for feature in ran.map(|(rule, _)| RULES[rule].feature).collect::<BTreeSet<_>>() {
            *features.entry(feature).or_default() += 1;
        }
        all.differentiated.extend(census.differentiated);
        all.nests.extend(census.nests);
        if gaps(&features, &all).is_empty() {
            return println!("{} programs cover the language: {features:#?}", seed + 1);
        }
    }
    panic!("{MOST_PROGRAMS} programs lack {:?}", gaps(&features, &all));
}

/// The features that fewer than three programs ran, and the primitives and nests that none did.
fn gaps(features: &BTreeMap<&str, usize>, census: &Census) -> Vec<String> {
    let rare = features.iter().filter(|(_, count)| **count < 3).map(|(feature, _)| feature.to_string());
    let is_smooth = |it: &&Primitive| it.row().visibility == Visibility::Public && it.row().slopes.is_some();
    let unmet = Primitive::ALL.iter().filter(is_smooth).filter(|it| !census.differentiated.contains(it));
    // The outermost derivative is the test's own.
    let modes = [Mode::Forward, Mode::Reverse];
    let nests = modes.into_iter().flat_map(|middle| modes.map(|inner| vec![Mode::Forward, middle, inner]));
    let untaken = nests.filter(|nest| !census.nests.contains(nest)).map(|nest| format!("{nest:?}"));
    rare.chain(unmet.map(|it| it.row().name.to_owned())).chain(untaken).collect()
}

#[test]
fn every_rule_is_used() {
    let mut unused: BTreeSet<usize> = (0..RULES.len()).collect();
    for seed in 0..20_000 {
        Sample::new(seed).program.text().uses.iter().for_each(|(rule, _)| _ = unused.remove(rule));
        if unused.is_empty() {
            return;
        }
    }
    panic!("no program uses {:#?}", unused.iter().map(|&rule| RULES[rule].text).collect::<Vec<_>>());
}

#[test]
fn shrinking_keeps_little_but_the_fault() {
    let has_fault = |source: &str| {
        source.contains("checkpoint") && properties::is_well_typed(&(source.to_owned() + DIRECTLY))
    };
    let programs = (0..).map(|seed| Sample::new(seed).program);
    let program = programs.filter(|it| it.text().source.len() > 3000).find(|it| has_fault(&it.text().source));
    let small = generator::shrink(program.unwrap(), &mut |source| has_fault(source));
    assert!(has_fault(&small) && small.len() < 600, "{small}");
}

/// A crash takes the process with it, so each candidate is tried by a child that runs this test too.
#[test]
#[ignore = "a tool, for the seed in MLJIT_SEED"]
fn shrink_a_crash() {
    let sample = Sample::new(setting("MLJIT_SEED", 0));
    if let Ok(source) = std::env::var("MLJIT_CANDIDATE") {
        return drop(properties::check(
            &(source + sample.main),
            sample.kinks,
            &sample.passes,
            &sample.points,
        ));
    }
    let mut crashes = |source: &str| {
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args(["shrink_a_crash", "--ignored"]).env("MLJIT_CANDIDATE", source);
        !child.output().unwrap().status.success()
    };
    assert!(crashes(&sample.program.text().source), "this seed does not crash");
    println!("{}{}", generator::shrink(sample.program, &mut crashes), sample.main);
}
