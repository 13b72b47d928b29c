//! What a name, and the call that it may head, becomes.

use super::copies::{Key, Mode};
use super::needs::Need;
use super::{Macro, quote};
use crate::infer::Referent;
use crate::ir::typed::{Builtin, Failure, Type, TypeId, Var, split_requirement};
use crate::prelude;
use crate::primitive::{Comparison, Primitive, Sort};
use crate::support::source::Author;
use crate::support::undefined::{Kinks, UndefinedKind};
use crate::syntax::ast::{Expr, ExprKind, Literal, Path};

impl Macro<'_> {
    /// `path` applied to `arguments`, which may be none.
    pub(super) fn use_of(&mut self, path: Path, mut arguments: Vec<Expr>) -> Expr {
        let referent = self.needs.referent(path.name.span);
        let has_whole_exponent = matches!(arguments.get(1), Some(Expr { kind: ExprKind::Literal(Literal::Real(x)), .. }) if x.fract() == 0.0);
        self.each(&mut arguments);
        let original = quote::node(ExprKind::Name(path.clone()));
        let function = match *referent {
            Referent::Variable(var, ref types) => return self.variable(path, var, types, arguments),
            Referent::Builtin(builtin, ty) => return self.builtin(original, builtin, ty, arguments),
            Referent::Formatted(ty) => {
                let format = arguments.remove(0);
                return self.observe(quote::call(original, vec![format]), ty, arguments);
            }
            // The two powers differ only in what strict mode takes to vary.
            Referent::Power if has_whole_exponent && self.kinks == Kinks::Strict => {
                self.image(Primitive::LiteralPower)
            }
            Referent::Power => self.image(Primitive::Power),
            Referent::Identity(ty) if self.mode(self.operand(ty), Need::Arithmetic) == Mode::Real => {
                quote::variable(&self.identity())
            }
            Referent::Identity(_) | Referent::Structural => original,
        };
        quote::call(function, arguments)
    }

    fn image(&mut self, primitive: Primitive) -> Expr {
        quote::variable(&self.primitive(primitive))
    }

    fn operand(&self, function: TypeId) -> TypeId {
        self.types[function].components().next().expect("an operation is a function")
    }

    fn variable(&mut self, mut path: Path, var: Var, types: &[TypeId], arguments: Vec<Expr>) -> Expr {
        let variable = &self.program.variables[var];
        let own = |&parameter| self.types.intern(Type::Parameter(parameter));
        let types: Vec<_> =
            if types.is_empty() { variable.generic.iter().map(own).collect() } else { types.into() };
        let slots = self.needs.slots(var).into_iter();
        let demands: Vec<_> = slots.map(|(position, (_, need))| (types[position], need)).collect();
        let key: Key = demands.iter().map(|&(ty, need)| self.mode(ty, need)).collect();
        if let Some(module) = self.needs.prelude.get(&var) {
            let is_public = !variable.name.starts_with('_')
                && module.as_ref().is_none_or(|module| prelude::module(module, Author::User).is_some());
            let is_usable = is_public && !self.needs.mentions_real(&self.types, variable.ty);
            let only_shows =
                demands.iter().zip(&key).all(|((_, need), mode)| *need == Need::Show || *mode == Mode::Plain);
            if is_usable && only_shows {
                if self.author == Author::Prelude {
                    let modules = module.iter().map(|module| quote::name(module)).collect();
                    path = Path { modules, name: quote::name(&variable.name) };
                }
                let original = quote::node(ExprKind::Name(path));
                if key.iter().all(|mode| *mode == Mode::Plain) {
                    return quote::call(original, arguments);
                }
                let ty = self.types.substitute(variable.ty, &variable.generic, &types);
                return self.observe(original, ty, arguments);
            }
            path = quote::name(&self.copy(var, &key)).into();
        } else if !key.is_empty() {
            path.name.text = self.copy(var, &key).into();
        }
        let given = demands.into_iter().zip(key).filter(|(_, mode)| *mode == Mode::Given);
        let given = given.map(|((ty, need), _)| quote::expr(&self.walker(ty, need))).collect();
        let function = quote::call(quote::node(ExprKind::Name(path)), given);
        if matches!(self.types[variable.ty], Type::Arrow(_, _)) {
            self.call(function, arguments)
        } else {
            quote::call(function, arguments)
        }
    }

    /// A name is a value, which a `let` can generalise. What stands for it must be one too.
    fn call(&mut self, function: Expr, arguments: Vec<Expr>) -> Expr {
        if !arguments.is_empty() || !matches!(function.kind, ExprKind::Apply(_, _)) {
            return quote::call(function, arguments);
        }
        let parameter = self.names.shared("x1".to_owned());
        let body = quote::call(function, vec![quote::variable(&parameter)]);
        quote::function(&[parameter], body)
    }

    /// Calls a function of type `ty` that only prints or formats, on the values of its arguments.
    fn observe(&mut self, function: Expr, mut ty: TypeId, arguments: Vec<Expr>) -> Expr {
        let mut types = Vec::new();
        while let Type::Arrow(from, to) = self.types[ty] {
            types.push(from);
            ty = to;
        }
        if types[arguments.len()..].iter().all(|&ty| self.mode(ty, Need::Show) == Mode::Plain) {
            return quote::call(function, self.values(arguments, &types));
        }
        let parameters: Vec<_> =
            (1..=types.len()).map(|number| self.names.shared(format!("x{number}"))).collect();
        let variables = parameters.iter().map(|parameter| quote::variable(parameter)).collect();
        let body = quote::call(function, self.values(variables, &types));
        quote::call(quote::function(&parameters, body), arguments)
    }

    /// What some images stand for, without their vectors.
    fn values(&mut self, images: Vec<Expr>, types: &[TypeId]) -> Vec<Expr> {
        let value = |(image, &ty): (Expr, _)| match (image.kind, self.types[ty].clone()) {
            (ExprKind::Tuple(parts), Type::Tuple(types)) => {
                quote::node(ExprKind::Tuple(self.values(parts, &types)))
            }
            (kind, _) if self.mode(ty, Need::Show) == Mode::Plain => quote::node(kind),
            (kind, _) => quote::call(quote::expr(&self.walker(ty, Need::Show)), vec![quote::node(kind)]),
        };
        images.into_iter().zip(types).map(value).collect()
    }

    fn builtin(&mut self, original: Expr, builtin: Builtin, ty: TypeId, arguments: Vec<Expr>) -> Expr {
        let (operand, is_prelude) = (self.operand(ty), self.author == Author::Prelude);
        let function = match builtin {
            Builtin::Primitive(primitive) if touches_reals(primitive) => self.image(primitive),
            Builtin::Overloaded { real, .. } if self.mode(operand, Need::Arithmetic) == Mode::Real => {
                self.image(real)
            }
            Builtin::Relation(relation) => match self.mode(operand, Need::Compare) {
                Mode::Plain => original,
                Mode::Real => self.image(on_reals(relation)),
                Mode::Given => {
                    let test = self.relation_by(on_reals(relation));
                    quote::expr(&format!("{test} {}", self.walker(operand, Need::Compare)))
                }
            },
            Builtin::Compare if self.mode(operand, Need::Compare) != Mode::Plain => {
                quote::expr(&self.walker(operand, Need::Compare))
            }
            Builtin::StopGradient => quote::expr(&self.walker(operand, Need::Fix)),
            Builtin::Checkpoint | Builtin::Detached | Builtin::MatrixProduct => {
                quote::variable(&self.helper("apply", |_| "fun f x -> f x".to_owned()))
            }
            Builtin::StringOfReal => return self.observe(original, ty, arguments),
            _ if is_prelude => return self.internal(original, builtin, ty, arguments),
            _ => original,
        };
        self.call(function, arguments)
    }

    /// The prelude has operations that a program may not name. Safe ones stand in for them.
    fn internal(&mut self, original: Expr, builtin: Builtin, ty: TypeId, arguments: Vec<Expr>) -> Expr {
        let Type::Arrow(_, result) = self.types[ty] else { unreachable!("an operation is a function") };
        let zero = |this: &Self, ty| match this.mode(ty, Need::Arithmetic) {
            Mode::Real => this.constant(0.0),
            Mode::Plain | Mode::Given => quote::expr("0"),
        };
        let mut operands = arguments.iter().cloned();
        let mut next = || operands.next().expect("the prelude gives this operation its operands");
        let function = match (builtin, arguments.len()) {
            (Builtin::Zero, _) => return zero(self, result),
            // The output is a first derivative.
            (Builtin::Nesting, _) => return quote::expr("1"),
            (Builtin::Allocate, _) => {
                return quote::call(
                    quote::expr("Array.make"),
                    vec![next(), zero(self, self.operand(result))],
                );
            }
            (Builtin::Require(Failure { kind, .. }), _) => return require(kind, next(), &next(), next()),
            (Builtin::Get | Builtin::GetUnchecked, 2) => {
                return quote::node(ExprKind::Index(next().into(), next().into()));
            }
            (Builtin::Get | Builtin::GetUnchecked, _) => "Array.get",
            (Builtin::Set | Builtin::Initialise, _) => "Array.set",
            (Builtin::Length, _) => "Array.length",
            (Builtin::Fail(Failure { kind, .. }), 2) => {
                return quote::call(quote::expr(failure(kind)), vec![next()]);
            }
            (Builtin::Fail(Failure { kind, .. }), _) => failure(kind),
            _ => return quote::call(original, arguments),
        };
        quote::call(quote::expr(function), arguments)
    }
}

fn touches_reals(primitive: Primitive) -> bool {
    primitive.row().result == Sort::Real || primitive.row().operands.contains(&Sort::Real)
}

fn on_reals(relation: Comparison) -> Primitive {
    match relation {
        Comparison::Equal => Primitive::Equal,
        Comparison::NotEqual => Primitive::NotEqual,
        Comparison::Less => Primitive::Less,
        Comparison::LessEqual => Primitive::LessEqual,
        Comparison::Greater => Primitive::Greater,
        Comparison::GreaterEqual => Primitive::GreaterEqual,
    }
}

/// The function of the prelude that fails in this way.
fn failure(kind: UndefinedKind) -> &'static str {
    match kind {
        UndefinedKind::Index => "Undefined.index",
        UndefinedKind::Kink => "Undefined.kink",
        UndefinedKind::Overflow => "Undefined.overflow",
        UndefinedKind::Shape => "Undefined.shape",
        UndefinedKind::Failure | UndefinedKind::Domain | UndefinedKind::Match => "failwith",
    }
}

/// The numbers in the prelude's messages are ints.
fn require(kind: UndefinedKind, condition: Expr, message: &Expr, numbers: Expr) -> Expr {
    let ExprKind::Literal(Literal::String(text)) = &message.kind else { panic!("a message is a literal") };
    let numbers = if let ExprKind::Tuple(numbers) = numbers.kind { numbers } else { vec![numbers] };
    let format = quote::expr(&quote::sprintf(split_requirement(&String::from_utf8_lossy(text)).0, "%d"));
    let message = if numbers.is_empty() { message.clone() } else { quote::call(format, numbers) };
    let fails = quote::call(quote::variable("not"), vec![condition]);
    quote::node(ExprKind::If(
        fails.into(),
        quote::call(quote::expr(failure(kind)), vec![message]).into(),
        None,
    ))
}
