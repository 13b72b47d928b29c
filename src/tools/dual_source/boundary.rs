//! The output's `main`, which turns arguments into duals, and duals into a result.

use super::Macro;
use super::copies::Mode;
use super::needs::Need;
use super::walkers::Walker;
use crate::entry::Signature;
use crate::ir::typed::Var;
use crate::syntax::value_name;

pub const HEADING: &str = "The i-th of the n reals in the arguments gets the i-th basis vector. Each real in the result\n   \
    is paired with the first n coordinates of its vector: its derivatives.";

/// Makes the two functions for one call. The second must wait until the first has counted the reals.
const COORDINATES: &str = "fun () ->
    let n = ref 0 in
    let seed x = incr n; (x, Vect.basis !n) in
    let read (x, x_tan) =
      let slopes = Vect.project !n x_tan in
      if not (Array.for_all Float.is_finite slopes) then Undefined.overflow \"a derivative is not finite\";
      (x, slopes)
    in
    (seed, read)";

impl Macro<'_> {
    /// The text of its definition. This must come first, so that the entry's copy keeps its name.
    pub(super) fn main(&mut self, signature: &Signature, entry: Var) -> String {
        let name = self.copy(entry, &vec![Mode::Real; self.needs.slots(entry).len()]);
        let mut callee = value_name(&name);
        if name != signature.name || self.needs.opened.contains(&name[..]) {
            callee = self.names.fresh("entry");
            self.entry_alias = Some((entry, callee.clone()));
        }
        let [seed, read] = ["seed", "read"].map(|stem| self.names.fresh(stem));
        let (mut parameters, mut arguments) = (String::new(), String::new());
        for parameter in &signature.parameters {
            let written = match &parameter.name {
                _ if parameter.is_unit => "()".to_owned(),
                own if *own == name => self.names.version(own, "in"),
                own => value_name(own),
            };
            parameters += &format!(" {written}");
            arguments += &format!(
                " {}",
                self.mapped(parameter.ty, &written, &mut Walker::new(Need::Show, seed.clone()))
            );
        }
        let call = format!("({callee}{arguments})");
        let result = self.mapped(signature.result, &call, &mut Walker::new(Need::Show, read.clone()));
        let coordinates = self.helper("coordinates", |_| COORDINATES.to_owned());
        format!("let main{parameters} = let ({seed}, {read}) = {coordinates} () in {result}")
    }
}
