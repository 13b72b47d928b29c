//! Modules, functors and signatures.

use super::{Parsed, Parser};
use crate::support::source::Span;
use crate::syntax::Feature;
use crate::syntax::ast::{
    Constraint, Functor, Module, ModuleKind, ModuleType, ModuleTypeKind, Name, Parameter, Path, Specification,
};
use crate::syntax::lexer::Token;

impl Parser<'_> {
    fn module_name(&mut self) -> Parsed<Name> {
        match self.peek() {
            Token::Rec => Err(self.refuse(Feature::RecursiveModules)),
            Token::Underscore => Ok(self.take_name()),
            _ => self.name(Token::Upper, "a module name, which starts with a capital"),
        }
    }

    /// From `module` to the end of its definition.
    pub(super) fn module_binding(&mut self) -> Parsed<(Name, Module)> {
        self.advance();
        let name = self.module_name()?;
        let body = |parser: &mut Self| {
            let ty = if parser.eat(Token::Colon) { Some(parser.module_type()?) } else { None };
            parser.expect(Token::Equals, "`=`")?;
            Ok(constrained(parser.module()?, ty))
        };
        Ok((name, self.functors(body)?))
    }

    /// `body`, after as many parameters as there are.
    fn functors(&mut self, body: fn(&mut Self) -> Parsed<Module>) -> Parsed<Module> {
        if self.peek() != Token::LeftParen {
            return body(self);
        }
        self.nested(|parser| {
            let start = parser.span();
            let (parameter, body) = (parser.functor_parameter()?, parser.functors(body)?);
            let (span, depth) = (parser.since(start), parser.deepest - parser.depth);
            Ok(Module { kind: ModuleKind::Functor(Functor { parameter, body, span, depth }.into()), span })
        })
    }

    fn functor_parameter(&mut self) -> Parsed<Parameter> {
        let opener = self.advance();
        if self.eat(Token::RightParen) {
            return Ok(None);
        }
        let name = self.module_name()?;
        self.expect(Token::Colon, "`:` and the parameter's signature")?;
        let ty = self.module_type()?;
        self.close(Token::RightParen, "`)`", opener)?;
        Ok(Some((name, ty)))
    }

    /// `open M`, `open! M` or `include M`.
    pub(super) fn opened(&mut self) -> Parsed<Module> {
        self.skip_open();
        self.module()
    }

    fn skip_open(&mut self) {
        self.advance();
        self.position += usize::from(self.slice() == "!");
    }

    pub(super) fn module(&mut self) -> Parsed<Module> {
        self.nested(|parser| {
            let start = parser.span();
            let kind = match parser.peek() {
                Token::Functor if parser.peek_at(1) == Token::LeftParen => {
                    parser.advance();
                    return parser.functors(|parser| {
                        parser.expect(Token::Arrow, "`->`").and_then(|()| parser.module())
                    });
                }
                Token::Struct => {
                    parser.advance();
                    let items = parser.items()?;
                    parser.close(Token::End, "`end`", start)?;
                    return Ok(Module { kind: ModuleKind::Structure(items), span: parser.since(start) });
                }
                Token::LeftParen => parser.enclosed_module()?.kind,
                _ => ModuleKind::Path(parser.path(Token::Upper, "`struct` or a module name")?),
            };
            let mut module = Module { kind, span: parser.since(start) };
            while parser.peek() == Token::LeftParen {
                parser.deepen()?;
                let is_unit = parser.peek_at(1) == Token::RightParen;
                parser.position += 2 * usize::from(is_unit);
                let argument = if is_unit { None } else { Some(parser.enclosed_module()?.into()) };
                module =
                    Module { kind: ModuleKind::Apply(module.into(), argument), span: parser.since(start) };
            }
            Ok(module)
        })
    }

    /// `(M)` or `(M : S)`
    fn enclosed_module(&mut self) -> Parsed<Module> {
        let opener = self.advance();
        if self.peek() == Token::Val {
            return Err(self.refuse(Feature::FirstClassModules));
        }
        let module = self.module()?;
        let ty = if self.eat(Token::Colon) { Some(self.module_type()?) } else { None };
        self.close(Token::RightParen, "`)`", opener)?;
        Ok(constrained(module, ty))
    }

    /// `module type S = …`
    pub(super) fn module_type_binding(&mut self) -> Parsed<(Name, ModuleType)> {
        self.position += 2;
        let Path { name, .. } = self.module_type_name(Vec::new())?;
        self.expect(Token::Equals, "`=`")?;
        Ok((name, self.module_type()?))
    }

    /// It may start with a small letter.
    fn module_type_name(&mut self, modules: Vec<Name>) -> Parsed<Path> {
        let token = if self.peek() == Token::Lower { Token::Lower } else { Token::Upper };
        Ok(Path { modules, name: self.name(token, "`sig` or the name of a module type")? })
    }

    fn type_node(&self, start: Span, kind: ModuleTypeKind) -> ModuleType {
        ModuleType { kind, span: self.since(start) }
    }

    /// The type of a functor with as many parameters as there are, and then `separator`.
    fn functor_type(&mut self, separator: Token, wanted: &str) -> Parsed<ModuleType> {
        let start = self.span();
        if self.peek() != Token::LeftParen {
            self.expect(separator, wanted)?;
            return self.module_type();
        }
        let parameter = self.functor_parameter()?;
        let result = self.nested(|parser| parser.functor_type(separator, wanted))?;
        Ok(self.type_node(start, ModuleTypeKind::Functor(parameter.into(), result.into())))
    }

    fn module_type(&mut self) -> Parsed<ModuleType> {
        self.nested(|parser| {
            let start = parser.span();
            if parser.eat(Token::Functor) {
                return parser.functor_type(Token::Arrow, "`->`");
            }
            let kind = parser.simple_module_type()?;
            let mut ty = parser.type_node(start, kind);
            while parser.eat(Token::With) {
                parser.deepen()?;
                let first = parser.constraint()?;
                let constraints = parser.separated(first, Token::And, Self::constraint)?;
                ty = parser.type_node(start, ModuleTypeKind::With(ty.into(), constraints));
            }
            if parser.eat(Token::Arrow) {
                let parameter = Some((Name { text: "_".into(), span: start }, ty));
                let kind = ModuleTypeKind::Functor(parameter.into(), parser.module_type()?.into());
                ty = parser.type_node(start, kind);
            }
            Ok(ty)
        })
    }

    fn simple_module_type(&mut self) -> Parsed<ModuleTypeKind> {
        let opener = self.span();
        if self.eat(Token::Sig) {
            let specifications = self.specifications()?;
            self.close(Token::End, "`end`", opener).map(|()| ModuleTypeKind::Signature(specifications))
        } else if self.eat(Token::LeftParen) {
            let ty = self.module_type()?;
            self.close(Token::RightParen, "`)`", opener).map(|()| ty.kind)
        } else if self.eat(Token::Module) {
            self.expect(Token::Type, "`type of`")?;
            self.expect(Token::Of, "`of`")?;
            Ok(ModuleTypeKind::Of(self.module()?.into()))
        } else {
            let modules = self.qualifiers();
            self.module_type_name(modules).map(ModuleTypeKind::Path)
        }
    }

    fn constraint(&mut self) -> Parsed<Constraint> {
        let equation = |parser: &mut Self| match parser.eat_operator(":=") {
            true => Ok(true),
            false => parser.expect(Token::Equals, "`=` or `:=`").map(|()| false),
        };
        if self.eat(Token::Module) {
            let (path, removes) = (self.path(Token::Upper, "a module name")?, equation(self)?);
            return Ok(Constraint::Module { path, module: self.module()?, removes });
        }
        self.expect(Token::Type, "`type` or `module`")?;
        let parameters = self.type_parameters()?;
        let (path, removes) = (self.path(Token::Lower, "a type name")?, equation(self)?);
        Ok(Constraint::Type { path, parameters, ty: self.ty()?, removes })
    }

    /// Up to the first token that begins none.
    fn specifications(&mut self) -> Parsed<Vec<Specification>> {
        let mut all = Vec::new();
        loop {
            all.push(match self.peek() {
                Token::DoubleSemicolon => {
                    self.advance();
                    continue;
                }
                Token::Val | Token::External => {
                    self.value_declaration().map(|(name, ty, _)| Specification::Value(name, ty))?
                }
                Token::Exception => {
                    self.advance();
                    self.case().map(|(name, fields)| Specification::Exception(name, fields))?
                }
                Token::Type => self.type_specification()?,
                Token::Module if self.peek_at(1) == Token::Type => {
                    self.module_type_binding().map(|(name, ty)| Specification::ModuleType(name, ty))?
                }
                Token::Module => self.module_specification()?,
                Token::Open => {
                    self.skip_open();
                    Specification::Open(self.path(Token::Upper, "a module name")?)
                }
                Token::Include => {
                    self.advance();
                    Specification::Include(self.module_type()?)
                }
                Token::Let => {
                    let error = self.error("a signature gives types, and cannot define anything with `let`");
                    return Err(error.with_hint("write `val name : type`").into());
                }
                _ => return Ok(all),
            });
        }
    }

    fn module_specification(&mut self) -> Parsed<Specification> {
        self.advance();
        let name = self.module_name()?;
        if self.eat(Token::Equals) {
            return Ok(Specification::Alias(name, self.path(Token::Upper, "a module name")?));
        }
        Ok(Specification::Module(name, self.functor_type(Token::Colon, "`:`")?))
    }
}

fn constrained(module: Module, ty: Option<ModuleType>) -> Module {
    match ty {
        Some(ty) => Module { span: module.span, kind: ModuleKind::Constrained(module.into(), ty.into()) },
        None => module,
    }
}
