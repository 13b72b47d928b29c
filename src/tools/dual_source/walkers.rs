//! Functions that follow the shape of a data type: to compare images, and to map over their reals.
//!
//! A declared type gets each as a definition right after its own, where its constructors are in
//! sight. They take a function for each of the type's parameters. Their text may land in any scope,
//! so it uses no operator and no name but the macro's own.

use super::copies::Mode;
use super::needs::Need;
use super::{Macro, quote};
use crate::ir::typed::{DataId, Form, Type, TypeId, letters};
use crate::primitive::Primitive;
use crate::syntax::ast::Item;
use crate::syntax::value_name;
use indexmap::IndexMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Walk {
    /// Like `compare`, from left to right up to the first difference.
    Compare,
    /// From left to right. It copies all that is mutable.
    Map,
}

/// One traversal that is being written.
pub struct Walker {
    need: Need,
    /// What it does with a real.
    real: String,
    /// The types whose walker is being defined, if one is.
    group: Vec<DataId>,
    /// The parameters of that walker.
    parameters: String,
    /// Recursion is monomorphic, so each instance of those types has a function of its own.
    instances: IndexMap<TypeId, String>,
    is_recursive: bool,
}

impl Walker {
    pub fn new(need: Need, real: String) -> Self {
        Self {
            need,
            real,
            group: Vec::new(),
            parameters: String::new(),
            instances: IndexMap::new(),
            is_recursive: false,
        }
    }

    fn walk(&self) -> Walk {
        if self.need == Need::Compare { Walk::Compare } else { Walk::Map }
    }
}

impl Walk {
    fn verb(self) -> &'static str {
        match self {
            Walk::Compare => "compare",
            Walk::Map => "map",
        }
    }
}

impl Macro<'_> {
    /// The name of a helper, which is defined as the text `write` gives if it is new.
    pub(super) fn helper(&mut self, stem: &str, write: impl FnOnce(&mut Self) -> String) -> String {
        if let Some(name) = self.support.names.get(stem) {
            return name.clone();
        }
        let (name, text) = (self.names.fresh(stem), write(self));
        self.support.text += &format!("let {name} = {text}\n");
        self.support.names.insert(stem.to_owned(), name.clone());
        name
    }

    pub(super) fn identity(&mut self) -> String {
        self.helper("identity", |_| "fun x -> x".to_owned())
    }

    /// The text of the function that meets `need` for the image of `ty`.
    pub(super) fn walker(&mut self, ty: TypeId, need: Need) -> String {
        self.function(ty, &mut Walker::new(need, String::new()))
    }

    fn on_real(&mut self, walker: &Walker) -> String {
        match walker.need {
            _ if !walker.real.is_empty() => walker.real.clone(),
            Need::Compare => self.helper("compare_real", |this| {
                let [less, greater] =
                    [Primitive::Less, Primitive::Greater].map(|it| value_name(&this.primitive(it)));
                format!("fun x y -> if {less} x y then -1 else if {greater} x y then 1 else 0")
            }),
            Need::Show => self.helper("primal", |_| "fun (x, _) -> x".to_owned()),
            Need::Fix => self.helper("fixed", |_| "fun (x, _) -> (x, Vect.zero)".to_owned()),
            Need::Arithmetic => unreachable!("a number has no parts to walk"),
        }
    }

    fn function(&mut self, ty: TypeId, walker: &mut Walker) -> String {
        let walk = walker.walk();
        match (self.mode(ty, walker.need), self.types[ty].clone()) {
            (Mode::Real, _) => self.on_real(walker),
            (Mode::Given, Type::Parameter(parameter)) => self.given[&(parameter, walker.need)].clone(),
            (Mode::Given, Type::Tuple(_)) => format!("(fun {})", self.cases(ty, walker)),
            (Mode::Given, Type::Array(element)) => {
                format!("({} {})", self.on_arrays(walk), self.function(element, walker))
            }
            (Mode::Given, Type::Data(data, _)) if walker.group.contains(&data) => {
                walker.is_recursive = true;
                let name = walker.instances.entry(ty).or_insert_with(|| self.walker_name(data, walk));
                format!("({name} {})", walker.parameters)
            }
            (Mode::Given, Type::Data(data, arguments)) => {
                let mut words = vec![match self.walkers.get(&(data, walk)) {
                    Some(name) => name.clone(),
                    None => self.walker_name(data, walk),
                }];
                self.walkers.insert((data, walk), words[0].clone());
                if self.takes_real(data, walk) {
                    words.push(self.on_real(walker));
                }
                words.extend(arguments.into_iter().map(|argument| self.function(argument, walker)));
                format!("({})", words.join(" "))
            }
            _ if walk == Walk::Compare => self.helper("compare_plain", |_| "compare".to_owned()),
            _ => self.identity(),
        }
    }

    /// The text that maps over the value whose text is `value`.
    pub(super) fn mapped(&mut self, ty: TypeId, value: &str, walker: &mut Walker) -> String {
        match (self.mode(ty, walker.need), &self.types[ty]) {
            (Mode::Plain, _) => value.to_owned(),
            (_, Type::Tuple(_)) => {
                let (pattern, body) = self.map_case(ty, 0, walker);
                format!("(let {pattern} = {value} in {body})")
            }
            _ => call(&self.function(ty, walker), value),
        }
    }

    fn on_arrays(&mut self, walk: Walk) -> String {
        match walk {
            Walk::Map => self.helper("map_array", |_| "Array.map".to_owned()),
            Walk::Compare => self.helper("compare_array", |_| {
                "fun order a b ->
                   let rec from i =
                     if i = Array.length a then 0 else match order a.(i) b.(i) with 0 -> from (i + 1) | sign -> sign
                   in
                   match compare (Array.length a) (Array.length b) with 0 -> from 0 | sign -> sign"
                    .to_owned()
            }),
        }
    }

    fn takes_real(&self, data: DataId, walk: Walk) -> bool {
        walk == Walk::Map && self.needs.with_reals.contains(data)
    }

    fn walker_name(&mut self, data: DataId, walk: Walk) -> String {
        self.names.fresh(&format!(
            "{}_{}",
            walk.verb(),
            self.types.data[data].name.replace('.', "_").to_lowercase()
        ))
    }

    /// The walkers that are wanted of these types.
    pub(super) fn walkers_of(&self, group: &[DataId]) -> Vec<(DataId, Walk, String)> {
        let all = group.iter().flat_map(|&data| [(data, Walk::Map), (data, Walk::Compare)]);
        all.filter_map(|(data, walk)| Some((data, walk, self.walkers.get(&(data, walk))?.clone()))).collect()
    }

    /// Defines the walkers that are wanted of types that were declared together.
    pub(super) fn write_walkers(&mut self, group: &[DataId]) -> Vec<Item> {
        let wanted = self.walkers_of(group).into_iter();
        wanted
            .flat_map(|(data, walk, name)| quote::items(&self.write_walker(data, walk, name, group)))
            .collect()
    }

    fn write_walker(&mut self, data: DataId, walk: Walk, name: String, group: &[DataId]) -> String {
        let mut walker =
            Walker::new(if walk == Walk::Compare { Need::Compare } else { Need::Fix }, String::new());
        if self.takes_real(data, walk) {
            (walker.real, walker.parameters) = ("on_real".to_owned(), "on_real".to_owned());
        }
        let mut arguments = Vec::new();
        for (position, parameter) in self.types.data[data].parameters.clone().into_iter().enumerate() {
            let function = format!("on_{}", letters(position));
            walker.parameters += &format!(" {function}");
            self.modes.insert((parameter, walker.need), Mode::Given);
            self.given.insert((parameter, walker.need), function);
            arguments.push(self.types.intern(Type::Parameter(parameter)));
        }
        walker.group = group.into();
        walker.instances.insert(self.types.intern(Type::Data(data, arguments)), name);
        let mut functions = Vec::new();
        while let Some((&ty, name)) = walker.instances.get_index(functions.len()) {
            let head = format!("{name} {}", walker.parameters);
            functions.push(format!("{head} {}", self.instance(ty, &mut walker)));
        }
        format!("let {} {}", if walker.is_recursive { "rec" } else { "" }, functions.join(" and "))
    }

    /// The rest of the definition of a walker, after the functions that it takes.
    fn instance(&mut self, ty: TypeId, walker: &mut Walker) -> String {
        let Type::Data(data, ref arguments) = self.types[ty] else {
            unreachable!("only a declared type has instances")
        };
        let (declared, walk) = (&self.types.data[data], walker.walk());
        // Types that are declared together may share the names of their fields and constructors.
        let blanks = vec!["_"; arguments.len() + usize::from(self.needs.with_reals.contains(data))];
        let blanks = if blanks.is_empty() { String::new() } else { format!("({})", blanks.join(", ")) };
        let name = declared.name.rsplit('.').next().unwrap_or_default();
        let annotation = if walker.group.len() > 1 { format!(": {blanks} {name}") } else { String::new() };
        let (count, arms) = (declared.cases.len(), self.arms_of(ty, walker));
        match walk {
            _ if count == 0 && walk == Walk::Compare => format!("(x {annotation}) _ = match x with _ -> ."),
            _ if count == 0 => format!("(x {annotation}) {annotation} = match x with _ -> ."),
            Walk::Compare => format!("(x {annotation}) (y {annotation}) = match (x, y) with {arms}"),
            Walk::Map if annotation.is_empty() && count == 1 => arms.replacen("->", "=", 1),
            Walk::Map if annotation.is_empty() => format!("= function {arms}"),
            Walk::Map => format!("(x {annotation}) {annotation} = match x with {arms}"),
        }
    }

    /// Constructors with no arguments are less than the others.
    fn arms_of(&mut self, ty: TypeId, walker: &mut Walker) -> String {
        let Type::Data(data, _) = self.types[ty] else { unreachable!("only a declared type has cases") };
        let cases = &self.types.data[data].cases;
        let mut order: Vec<_> = (0..cases.len()).collect();
        order.sort_by_key(|&case| walker.walk() == Walk::Compare && !cases[case].fields.is_empty());
        let mut arms = Vec::new();
        for (rank, &case) in order.iter().enumerate() {
            if walker.walk() == Walk::Map {
                let (pattern, body) = self.map_case(ty, case, walker);
                arms.push(format!("{pattern} -> {body}"));
                continue;
            }
            let ([x, y], body) = self.compare_case(ty, case, walker);
            arms.push(format!("({x}, {y}) -> {body}"));
            if rank + 1 < order.len() {
                let blanks = vec!["_".to_owned(); self.types.fields(ty, case).len()];
                let any = self.construction(ty, case, &blanks);
                arms.push(format!("({any}, _) -> -1 | (_, {any}) -> 1"));
            }
        }
        arms.join(" | ")
    }

    /// The parameters and the body of a function on tuples.
    fn cases(&mut self, ty: TypeId, walker: &mut Walker) -> String {
        let (patterns, body) = match walker.walk() {
            Walk::Map => self.map_case(ty, 0, walker),
            Walk::Compare => {
                let (patterns, body) = self.compare_case(ty, 0, walker);
                (patterns.join(" "), body)
            }
        };
        format!("{patterns} -> {body}")
    }

    fn map_case(&mut self, ty: TypeId, case: usize, walker: &mut Walker) -> (String, String) {
        self.map_parts(ty, case, walker, &mut 0)
    }

    /// A pattern and its image. Tuples in it are taken apart by the same pattern.
    fn map_parts(
        &mut self,
        ty: TypeId,
        case: usize,
        walker: &mut Walker,
        count: &mut usize,
    ) -> (String, String) {
        let fields = self.types.fields(ty, case).into_iter();
        let (patterns, images): (Vec<_>, Vec<_>) = fields
            .map(|field| match (self.mode(field, walker.need), &self.types[field]) {
                (Mode::Given, Type::Tuple(_)) => self.map_parts(field, 0, walker, count),
                _ => {
                    *count += 1;
                    let name = format!("x{count}");
                    (name.clone(), self.mapped(field, &name, walker))
                }
            })
            .unzip();
        (self.construction(ty, case, &patterns), self.construction(ty, case, &images))
    }

    fn compare_case(&mut self, ty: TypeId, case: usize, walker: &mut Walker) -> ([String; 2], String) {
        let fields = self.types.fields(ty, case);
        let [xs, ys] = ["x", "y"].map(|stem| numbered(stem, fields.len()));
        let tests = (0..fields.len())
            .map(|i| call(&self.function(fields[i], walker), &format!("{} {}", xs[i], ys[i])));
        let tests: Vec<_> = tests.collect();
        let body = tests
            .into_iter()
            .rev()
            .reduce(|rest, test| format!("(match {test} with 0 -> {rest} | sign -> sign)"));
        ([xs, ys].map(|parts| self.construction(ty, case, &parts)), body.unwrap_or("0".to_owned()))
    }

    /// A tuple, a record or one case of a variant, as a pattern or as an expression.
    fn construction(&self, ty: TypeId, case: usize, parts: &[String]) -> String {
        let Type::Data(data, _) = self.types[ty] else { return format!("({})", parts.join(", ")) };
        let (form, case) = (self.types.data[data].form, &self.types.data[data].cases[case]);
        match form {
            Form::Record => {
                let fields =
                    case.fields.iter().zip(parts).map(|(field, part)| format!("{} = {part}", field.name));
                format!("{{ {} }}", fields.collect::<Vec<_>>().join("; "))
            }
            _ if parts.is_empty() => case.name.clone(),
            Form::List => format!("({})", parts.join(" :: ")),
            Form::Ordinal(_) | Form::Bytes => unreachable!("no program declares it, so it has no walker"),
            Form::Variant | Form::Option => format!("({} ({}))", case.name, parts.join(", ")),
        }
    }
}

fn numbered(stem: &str, count: usize) -> Vec<String> {
    (1..=count).map(|number| format!("{stem}{number}")).collect()
}

/// If `function` is itself a call, the arguments join its own.
fn call(function: &str, arguments: &str) -> String {
    match function.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
        Some(inner) if !inner.starts_with("fun ") => format!("({inner} {arguments})"),
        _ => format!("({function} {arguments})"),
    }
}
