//! The images of the primitives, written from their rows by the rule that the compiler uses.
//!
//! ```text
//! let sqrt (x, x_tan) =
//!   let value = sqrt x in
//!   if Vect.varies x_tan && x = 0.0 then Undefined.kink …;
//!   (value, Vect.divide x_tan (value * 2.0))
//! ```
//!
//! The text here has every parenthesis, and is parsed and laid out afterwards.

use super::{Macro, quote};
use crate::primitive::{
    Code, Comparison, Formula, Instruction, IntInstruction, Primitive, RealInstruction, Sort, Vectors,
    Visibility,
};
use crate::support::undefined::Kinks;
use crate::syntax::ast::Item;
use crate::syntax::value_name;

const OPERANDS: [&str; 2] = ["x", "y"];
const RESULT: &str = "value";

impl Macro<'_> {
    /// The name of a primitive's image. That of an operator is the operator with a dot.
    pub(super) fn primitive(&mut self, primitive: Primitive) -> String {
        let name = match primitive {
            Primitive::Add => "+.",
            Primitive::Subtract => "-.",
            Primitive::Multiply => "*.",
            Primitive::Divide => "/.",
            Primitive::Negate => "~-.",
            Primitive::Power => "**",
            Primitive::Equal => "=.",
            Primitive::NotEqual => "<>.",
            Primitive::Less => "<.",
            Primitive::LessEqual => "<=.",
            Primitive::Greater => ">.",
            Primitive::GreaterEqual => ">=.",
            _ => primitive.row().name,
        };
        self.primitives.entry(primitive).or_insert_with(|| self.names.replacing(name)).clone()
    }

    /// A function that tests a relation, given how to compare.
    pub(super) fn relation_by(&mut self, relation: Primitive) -> String {
        let test = self.apply(relation, &["(order a b)".to_owned(), "0".to_owned()], Sort::Int);
        self.helper(&format!("{}_by", relation.row().name), |_| format!("fun order a b -> {test}"))
    }

    /// All are in one `let`, so that none hides a name from the others.
    pub(super) fn primitive_images(&mut self) -> Vec<Item> {
        let mut wanted: Vec<_> = self.primitives.clone().into_iter().collect();
        wanted.sort_by_key(|&(primitive, _)| primitive as usize);
        let mut text = String::new();
        for (primitive, name) in wanted {
            let keyword = if text.is_empty() { "let" } else { "and" };
            text += &format!("{keyword} {} = {}\n", value_name(&name), self.primitive_image(primitive));
        }
        quote::items(&text)
    }

    fn primitive_image(&mut self, primitive: Primitive) -> String {
        let row = primitive.row();
        let operands: Vec<_> = OPERANDS[..row.operands.len()].iter().map(ToString::to_string).collect();
        let vectors: Vec<_> = operands
            .iter()
            .zip(row.operands)
            .map(|(x, sort)| (*sort == Sort::Real).then(|| format!("{x}_tan")))
            .collect();
        let terms =
            vectors.iter().map(|name| name.clone().map(|name| Term { text: name.clone(), operand: name }));
        let tangent = primitive.tangent(terms, &mut Printer { image: self, primitive });
        let tangent = tangent.map_or("Vect.zero".to_owned(), |term| term.text);
        let (value, check) = (
            self.apply(primitive, &operands, row.operands[0]),
            self.range_check(primitive) + &self.kink_check(primitive, &vectors),
        );
        let whole = |value| if row.result == Sort::Real { format!("({value}, {tangent})") } else { value };
        let body = if check.is_empty() && !tangent.contains(RESULT) {
            whole(value)
        } else {
            format!("let {RESULT} = {value} in {check} {}", whole(RESULT.to_owned()))
        };
        let parameters = operands.iter().zip(&vectors).map(|(x, vector)| match vector {
            Some(vector) => format!("({x}, {})", if body.contains(vector) { vector } else { "_" }),
            None => x.clone(),
        });
        format!("fun {} -> {body}", parameters.collect::<Vec<_>>().join(" "))
    }

    /// A statement, or nothing.
    fn range_check(&mut self, primitive: Primitive) -> String {
        let Some(range) = primitive.row().range else { return String::new() };
        let varies: Vec<_> =
            range.operands.iter().map(|&at| format!("Vect.varies {}_tan", OPERANDS[at])).collect();
        let holds = self.formula(&(range.holds)(), primitive);
        format!(
            "if ({}) && not {holds} then Undefined.overflow \"an operand is out of range\";",
            varies.join(" || ")
        )
    }

    /// A statement, or nothing. An operand varies if its vector is not the symbolic zero.
    fn kink_check(&mut self, primitive: Primitive, vectors: &[Option<String>]) -> String {
        let Some(kink) = primitive.kink(self.kinks) else { return String::new() };
        let is_strict = self.kinks == Kinks::Strict;
        let mut at = |varies| self.formula(&(kink.at)(varies), primitive);
        let condition = match vectors {
            _ if is_strict => at([0, 1].map(|index| vectors.get(index).is_some_and(Option::is_some))),
            [Some(x), Some(y)] => match [[true, true], [true, false], [false, true]].map(at) {
                [both, first, second] if both == first && both == second => {
                    format!("(Vect.varies {x} || Vect.varies {y}) && {both}")
                }
                [both, first, second] => format!(
                    "(match (Vect.varies {x}, Vect.varies {y}) with (true, true) -> {both} \
                     | (true, false) -> {first} | (false, true) -> {second} | (false, false) -> false)"
                ),
            },
            [Some(x), ..] => format!("Vect.varies {x} && {}", at([true, false])),
            _ => unreachable!("the first operand of a primitive with a kink is a real"),
        };
        let mut notation = primitive.notation();
        for sort in primitive.row().operands {
            notation = notation.replacen("{}", if *sort == Sort::Real { "%F" } else { "%d" }, 1);
        }
        let operands = OPERANDS[..vectors.len()].join(" ");
        format!(
            "if {condition} then Undefined.kink (Printf.sprintf \"{notation} has no derivative\" {operands});"
        )
    }

    /// A formula in the row of `about`.
    fn formula(&mut self, formula: &Formula, about: Primitive) -> String {
        match formula {
            Formula::Operand(index) => OPERANDS[*index].to_owned(),
            Formula::Result => RESULT.to_owned(),
            Formula::Int(n) => format!("({n})"),
            Formula::Real(x) => format!("({x:?})"),
            Formula::Apply(primitive, operands) => {
                let texts: Vec<_> = operands.iter().map(|operand| self.formula(operand, about)).collect();
                self.apply(*primitive, &texts, sort(&operands[0], about))
            }
            Formula::If(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.formula(part, about));
                format!("(if {condition} then {then} else {otherwise})")
            }
        }
    }

    /// A primitive on plain operands, the first of which has the sort `first`.
    pub(super) fn apply(&mut self, primitive: Primitive, operands: &[String], first: Sort) -> String {
        let row = primitive.row();
        let call = |name: &str| format!("({name} {})", operands.join(" "));
        let template = match (row.code, row.definition, row.notation) {
            (Code::Inline(instruction), None, _) => spelling(instruction, first),
            _ => None,
        };
        match (template.or(row.notation), row.definition) {
            _ if row.visibility == Visibility::Public && template.is_none() => call(row.name),
            (_, Some(definition)) => call(&self.defined(primitive, &definition())),
            (Some(template), None) => {
                let filled = operands.iter().fold(template.to_owned(), |text, x| text.replacen("{}", x, 1));
                format!("({filled})")
            }
            (None, None) => panic!("the row `{}` must be public or have a definition", row.name),
        }
    }

    /// The name of a function that computes a primitive by its definition.
    fn defined(&mut self, primitive: Primitive, definition: &Formula) -> String {
        let row = primitive.row();
        if let Some(name) = self.on_reals.names.get(row.name) {
            return name.clone();
        }
        let (name, body) = (self.names.fresh(row.name), self.formula(definition, primitive));
        self.on_reals.text += &format!("let {name} {} = {body}\n", OPERANDS[..row.operands.len()].join(" "));
        self.on_reals.names.insert(row.name.to_owned(), name.clone());
        name
    }
}

/// A vector, and the name of the operand's vector that it is a multiple of.
struct Term {
    text: String,
    operand: String,
}

/// A real, and whether evaluating it may be undefined.
struct Factor {
    text: String,
    is_partial: bool,
}

struct Printer<'a, 'b> {
    image: &'a mut Macro<'b>,
    primitive: Primitive,
}

impl Term {
    /// A slope may be undefined where the value is not, so it is only evaluated if it is needed.
    fn by(self, factor: &Factor, text: String) -> Term {
        let guarded = || format!("(if Vect.varies {} then {text} else Vect.zero)", self.operand);
        Term { text: if factor.is_partial { guarded() } else { text }, operand: self.operand }
    }
}

impl Vectors for Printer<'_, '_> {
    type Real = Factor;
    type Vector = Term;

    fn formula(&mut self, formula: &Formula) -> Factor {
        Factor { text: self.image.formula(formula, self.primitive), is_partial: is_partial(formula) }
    }

    fn scale(&mut self, vector: Term, factor: Factor) -> Term {
        let text = format!("(Vect.scale {} {})", factor.text, vector.text);
        vector.by(&factor, text)
    }

    fn divide(&mut self, vector: Term, divisor: Factor) -> Term {
        let text = format!("(Vect.divide {} {})", vector.text, divisor.text);
        vector.by(&divisor, text)
    }

    fn add(&mut self, left: Term, right: Term) -> Term {
        Term { text: format!("(Vect.add {} {})", left.text, right.text), ..left }
    }

    fn subtract(&mut self, left: Term, right: Term) -> Term {
        Term { text: format!("(Vect.subtract {} {})", left.text, right.text), ..left }
    }

    fn negate(&mut self, vector: Term) -> Term {
        Term { text: format!("(Vect.negate {})", vector.text), ..vector }
    }
}

fn is_partial(formula: &Formula) -> bool {
    match formula {
        Formula::Operand(_) | Formula::Result | Formula::Int(_) | Formula::Real(_) => false,
        Formula::Apply(primitive, operands) => {
            let row = primitive.row();
            row.domain.is_some()
                || row.definition.is_some_and(|it| is_partial(&it()))
                || operands.iter().any(is_partial)
        }
        Formula::If(parts) => parts.iter().any(is_partial),
    }
}

/// The table lets a bool stand for an int, and a program may not.
fn sort(formula: &Formula, about: Primitive) -> Sort {
    match formula {
        Formula::Operand(index) => about.row().operands[*index],
        Formula::Result => about.row().result,
        Formula::Int(_) => Sort::Int,
        Formula::Real(_) => Sort::Real,
        Formula::Apply(Primitive::And | Primitive::Or | Primitive::Xor, operands) => {
            sort(&operands[0], about)
        }
        Formula::Apply(primitive, _) => primitive.row().result,
        Formula::If(parts) => sort(&parts[1], about),
    }
}

/// How a program writes an instruction, with `{}` for each operand, if not by its row's name.
fn spelling(instruction: Instruction, first: Sort) -> Option<&'static str> {
    use Instruction::{CompareInts, CompareReals, Int, Real};
    Some(match instruction {
        Int(IntInstruction::And) if first == Sort::Bool => "{} && {}",
        Int(IntInstruction::Or) if first == Sort::Bool => "{} || {}",
        Int(IntInstruction::Xor) if first == Sort::Bool => "{} <> {}",
        Instruction::RealOfInt if first == Sort::Bool => "if {} then 1.0 else 0.0",
        Int(IntInstruction::Add) | Real(RealInstruction::Add) => "{} + {}",
        Int(IntInstruction::Subtract) | Real(RealInstruction::Subtract) => "{} - {}",
        Int(IntInstruction::Multiply) | Real(RealInstruction::Multiply) => "{} * {}",
        Int(IntInstruction::Divide) | Real(RealInstruction::Divide) => "{} / {}",
        Int(IntInstruction::Negate) | Real(RealInstruction::Negate) => "-{}",
        Int(IntInstruction::Abs) | Real(RealInstruction::Abs) => "abs {}",
        Int(IntInstruction::Remainder) => "{} mod {}",
        Int(IntInstruction::And) => "{} land {}",
        Int(IntInstruction::Or) => "{} lor {}",
        Int(IntInstruction::Xor) => "{} lxor {}",
        Int(IntInstruction::ShiftLeft) => "{} lsl {}",
        Int(IntInstruction::ShiftRightLogical) => "{} lsr {}",
        Int(IntInstruction::ShiftRightArithmetic) => "{} asr {}",
        Real(RealInstruction::Identity) => "{}",
        CompareInts(comparison) | CompareReals(comparison) => match comparison {
            Comparison::Equal => "{} = {}",
            Comparison::NotEqual => "{} <> {}",
            Comparison::Less => "{} < {}",
            Comparison::LessEqual => "{} <= {}",
            Comparison::Greater => "{} > {}",
            Comparison::GreaterEqual => "{} >= {}",
        },
        Instruction::Ordered => "not (Float.is_nan {} || Float.is_nan {})",
        Instruction::IsPositive => "sign {} = Pos",
        Real(_) | Instruction::InRange | Instruction::RealOfInt | Instruction::Truncate => return None,
    })
}
