//! The wording of type errors.

use super::graph::{Class, Demand, LARGEST, Mismatch, Purpose, Resolution};
use super::{Checker, Checking};
use crate::ir::typed::{Form, OrdinalKind, Outline, Type, TypeId, letters, write_type};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Author, Span};
use crate::support::wording::counted;
use rustc_hash::FxHashMap;

/// Source text longer than this is not repeated in a message.
const LONGEST_QUOTE: usize = 40;

const INFINITE: &str = "a type cannot contain itself: recursive data needs a `type` with a constructor, \
    and a function can only call itself at its own type, as mljit has no polymorphic recursion";

/// What has the wrong type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    Expression,
    /// A `fun`, before its body is known.
    Function,
    /// An `if` with no `else`, or its branch.
    LoneBranch,
    Pattern,
    /// A name that another side of an or-pattern binds too.
    Alternative,
}

/// Names type variables in order of appearance: `'num` is a number, and `'data` holds no function.
#[derive(Default)]
pub struct Namer {
    names: FxHashMap<TypeId, String>,
    counts: [usize; 3],
}

impl Namer {
    pub fn name(&mut self, node: TypeId, class: Class) -> String {
        let (index, stem) = match class {
            Class::Any => (0, ""),
            Class::Data(_) => (1, "data"),
            Class::Number => (2, "num"),
        };
        let fresh = || {
            self.counts[index] += 1;
            match (stem, self.counts[index]) {
                ("", count) => format!("'{}", letters(count - 1)),
                (_, 1) => format!("'{stem}"),
                (_, count) => format!("'{stem}{count}"),
            }
        };
        self.names.entry(node).or_insert_with(fresh).clone()
    }
}

impl Checker<'_> {
    pub(super) fn source(&self, span: Span) -> &str {
        self.sources[span.file].text.get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    /// The text at `span` if it is short, and otherwise `description`.
    pub(super) fn quote(&self, span: Span, description: &str) -> String {
        let text = self.source(span);
        if text.len() > LONGEST_QUOTE || text.contains('\n') {
            description.to_owned()
        } else {
            format!("`{text}`")
        }
    }

    /// Writes `ty`, with `unknown` for each part that is not known.
    pub(super) fn write(&self, ty: TypeId, namer: &mut Namer, unknown: Option<&str>) -> String {
        write_type(ty, &mut |ty| {
            let node = self.graph.find(ty);
            match self.graph.shape(node) {
                Resolution::Unknown(class) => Outline::Named(
                    unknown.map_or_else(|| namer.name(node, *class), str::to_owned),
                    Vec::new(),
                ),
                &Resolution::Known(Type::Arrow(from, to)) => {
                    let label = self.graph.label(node);
                    let from = if label.is_optional() { self.graph.parts(from)[0] } else { from };
                    Outline::Arrow(label.in_type(), from, to)
                }
                Resolution::Known(known) => known.outline(&self.graph.data, &mut |parameter| {
                    namer.name(node, self.graph.class(parameter))
                }),
            }
        })
    }

    /// Writes types that share their variables.
    pub(super) fn show<const N: usize>(&self, types: [TypeId; N]) -> [String; N] {
        let mut namer = Namer::default();
        types.map(|ty| self.write(ty, &mut namer, None))
    }

    /// Fails if some type has passed its limit by the end of the definition at `span`.
    pub(super) fn check_size(&self, span: Span) -> Checking<()> {
        if self.graph.is_too_large {
            return Err(too_large(span).into());
        }
        if self.graph.is_exhausted() {
            let message = "checking the program up to here takes far more work than its length accounts for";
            let hint = "look for types or modules that double at each step, or for very wide patterns";
            return Err(Diagnostic::new(Kind::TooLarge, span, message).with_hint(hint).into());
        }
        Ok(())
    }

    pub(super) fn explain(
        &self,
        mismatch: Mismatch,
        found: TypeId,
        expected: TypeId,
        subject: Subject,
        span: Span,
    ) -> Box<Diagnostic> {
        if let Mismatch::NotData(demand, ty) = mismatch {
            return self.not_data(demand, ty, span).into();
        }
        let is_number = |ty| matches!(self.graph.shape(ty), Resolution::Unknown(Class::Number));
        let [found_text, expected_text] = self.show([found, expected]);
        let has =
            if is_number(found) { "is a number".to_owned() } else { format!("has type `{found_text}`") };
        let wanted = if is_number(expected) { "a number".to_owned() } else { format!("`{expected_text}`") };
        let message = match subject {
            Subject::Expression | Subject::LoneBranch => {
                format!("{} {has}, but {wanted} is expected", self.quote(span, "this expression"))
            }
            Subject::Function if self.is_clash_of_labels(mismatch) => {
                format!("the labels of this function do not fit the type `{}`", self.show([expected])[0])
            }
            Subject::Function if self.graph.arrow(expected).is_some() => {
                format!("this function has too many parameters for the type `{}`", self.show([expected])[0])
            }
            Subject::Function if is_number(expected) => {
                "this is a function, but a number is expected".to_owned()
            }
            Subject::Function => {
                format!("this is a function, but `{}` is expected", self.show([expected])[0])
            }
            Subject::Pattern if is_number(expected) => {
                format!("this pattern is for `{found_text}`, but the value is a number")
            }
            Subject::Pattern => {
                format!("this pattern is for `{found_text}`, but the value has type {wanted}")
            }
            Subject::Alternative => {
                format!("`{}` {has} here, but {wanted} on another side of `|`", self.source(span))
            }
        };
        let mut error = Diagnostic::new(Kind::Type, span, message);
        error.hint = match (subject, mismatch) {
            (Subject::LoneBranch, _) => {
                Some("an `if` without `else` has type `unit`, and so must its branch".to_owned())
            }
            (_, Mismatch::Infinite) => Some(INFINITE.to_owned()),
            (_, Mismatch::Clash(left, right)) if self.is_clash_of_labels(mismatch) => {
                Some(self.advise_on_labels(left, right))
            }
            (Subject::Expression, _) => self.advise(mismatch, found, expected, &mut error),
            _ => None,
        };
        error.into()
    }

    fn advise(
        &self,
        mismatch: Mismatch,
        found: TypeId,
        expected: TypeId,
        error: &mut Diagnostic,
    ) -> Option<String> {
        let data = |ty| self.graph.declared(ty).map(|data| &self.graph.data[data]);
        let is_ref = |ty| data(ty).is_some_and(|data| data.name == "ref" && data.form == Form::Record);
        let is_list = |ty| data(ty).is_some_and(|data| data.form == Form::List);
        if let Mismatch::Clash(left, right) = mismatch {
            match (self.graph.head(left)?, self.graph.head(right)?) {
                (Type::Int, Type::Real) => {
                    return Some(self.int_for_real(left, error, "`float` makes a real of an int"));
                }
                (Type::Real, Type::Int) => {
                    return Some(self.int_for_real(
                        right,
                        error,
                        "ints and reals do not mix: convert with `float` or `truncate`",
                    ));
                }
                (Type::Data(_, _), Type::Data(_, _)) if data(left)?.name == data(right)?.name => {
                    return Some(format!("two different types are named `{}`", data(left)?.name));
                }
                (Type::String, Type::Data(_, _)) | (Type::Data(_, _), Type::String)
                    if data(left).or(data(right))?.form == Form::Ordinal(OrdinalKind::Char) =>
                {
                    return Some(
                        "`'a'` is a char and `\"a\"` a string; `s.[0]` and `String.make 1 c` convert"
                            .to_owned(),
                    );
                }
                (Type::Data(_, _), Type::Array(_)) if is_list(left) => {
                    return Some(
                        "an array is written `[| a; b |]`, and `Array.of_list` makes one".to_owned(),
                    );
                }
                (Type::Array(_), Type::Data(_, _)) if is_list(right) => {
                    return Some("a list is written `[a; b]`, and `Array.to_list` makes one".to_owned());
                }
                _ => {}
            }
        }
        let arrows =
            |ty| std::iter::successors(self.graph.arrow(ty), |&(_, to)| self.graph.arrow(to)).count();
        let is_tuple = |ty| matches!(self.graph.head(ty), Some(Type::Tuple(parts)) if parts.len() > 1);
        let element = |ty| {
            let is_sequence = is_list(ty) || matches!(self.graph.head(ty), Some(Type::Array(_)));
            is_sequence.then(|| self.graph.parts(ty)[0])
        };
        let pairs = std::iter::successors(Some((found, expected)), |&(a, b)| element(a).zip(element(b)));
        let hint = match self.graph.head(found) {
            Some(Type::Arrow(_, _)) if arrows(expected) == 0 && self.has_labels(found) => {
                return Some(self.missing_arguments(found));
            }
            Some(Type::Arrow(_, _)) if arrows(found) > arrows(expected) => {
                return Some(format!(
                    "it is a function that still needs {}",
                    counted(arrows(found) - arrows(expected), "argument")
                ));
            }
            _ if pairs.clone().any(|(found, expected)| is_tuple(found) && !is_tuple(expected)) => {
                "a comma makes a tuple: arguments are separated by spaces, and elements by `;`"
            }
            _ if is_ref(found) && !is_ref(expected) => "`!` reads the value in a ref",
            _ if is_ref(expected) && !is_ref(found) => "`!` and `:=` need a ref, which `ref` makes",
            _ => return None,
        };
        Some(hint.to_owned())
    }

    /// Blames the literal that an `int` came from, if one did.
    fn int_for_real(&self, int: TypeId, error: &mut Diagnostic, otherwise: &str) -> String {
        let literal =
            self.int_literals.get(&int).filter(|span| self.sources[span.file].author == Author::User);
        let Some(&literal) =
            literal.filter(|&&span| self.source(span).bytes().all(|byte| !byte.is_ascii_alphabetic()))
        else {
            return otherwise.to_owned();
        };
        let text = self.source(literal);
        if error.span == Some(literal) {
            return format!("write `{text}.0`");
        }
        error.related.push((literal, "this is an int".to_owned()));
        format!(
            "if `{text}` is meant as a real, write `{text}.0`; otherwise convert with `float` or `truncate`"
        )
    }

    fn not_data(&self, Demand { purpose, site }: Demand, ty: TypeId, span: Span) -> Diagnostic {
        let (name, [text]) = (self.quote(site, "this"), self.show([ty]));
        let culprit = if self.graph.arrow(ty).is_some() { "is a function" } else { "has a function in it" };
        let (verb, hint) = match purpose {
            Purpose::Compare => ("compare", None),
            Purpose::Print => ("print", None),
            Purpose::Differentiate => (
                "carry derivatives through",
                Some("only data can go in and out, though the function may capture other functions"),
            ),
        };
        let error =
            Diagnostic::new(Kind::Type, site, format!("{name} cannot {verb} `{text}`, which {culprit}"));
        let error = Diagnostic { hint: hint.map(str::to_owned), ..error };
        let overlaps = span.file == site.file && span.start <= site.start && site.end <= span.end;
        if overlaps { error } else { error.with_related(span, "that type comes from here") }
    }
}

pub fn too_large(span: Span) -> Diagnostic {
    let message =
        format!("the types in this definition are too large: the limit is {LARGEST} names in one type");
    Diagnostic::new(Kind::TooLarge, span, message)
        .with_hint("a declared record or variant counts as one name")
}
