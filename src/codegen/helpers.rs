//! The native functions that compiled code calls: the runtime's, and those of the primitives.

use super::calls::native_signature;
use crate::primitive::{Code, Primitive};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Signature, Type};
use cranelift_codegen::isa::TargetIsa;
use mljit_runtime::helpers;

macro_rules! helpers {
    ($($helper:ident = $function:ident($($param:expr),*) $(-> $result:expr)?;)*) => {
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Helper {
            $($helper,)*
            /// One that is not inline. It alone does not take the machine first.
            Primitive(Primitive),
        }

        impl Helper {
            pub fn name(self) -> &'static str {
                match self {
                    $(Helper::$helper => stringify!($function),)*
                    Helper::Primitive(primitive) => primitive.row().name,
                }
            }

            pub fn named(name: &str) -> Option<Self> {
                let runtime = [$(Helper::$helper),*].into_iter().find(|helper| helper.name() == name);
                let called = |primitive: &Primitive| !matches!(primitive.row().code, Code::Inline(_));
                runtime.or_else(|| Primitive::named(name).filter(called).map(Helper::Primitive))
            }

            pub fn address(self) -> *const u8 {
                self.describe().0
            }

            fn describe(self) -> (*const u8, &'static [Type], &'static [Type]) {
                match self {
                    $(Helper::$helper => (helpers::$function as *const u8, &[I64, $($param),*], &[$($result)?]),)*
                    Helper::Primitive(primitive) => match primitive.row().code {
                        Code::Unary(function) => (function as *const u8, &[F64], &[F64]),
                        Code::Binary(function) => (function as *const u8, &[F64, F64], &[F64]),
                        Code::Indexed(function) => (function as *const u8, &[F64, I64], &[F64]),
                        Code::Inline(_) => panic!("an inline primitive has no function"),
                    },
                }
            }
        }
    };
}

helpers! {
    Refill = refill(I64);
    Free = free(I64);
    Miscounted = miscounted();
    Abandon = abandon();
    Retrace = retrace(I64);
    GrowStack = grow_stack();
    GrowTape = grow_tape(I64, I64);
    NewArray = new_array(I64, I64) -> I64;
    NewZeroedArray = new_zeroed_array(I64, I64) -> I64;
    Copy = copy(I64, I64, I64) -> I64;
    Concat = concat(I64, I64, I64) -> I64;
    Pack = pack(I64, I64, I64, I64) -> I64;
    CompareStrings = compare_strings(I64, I64) -> I64;
    FormatInt = format_int(I64, I64, I64) -> I64;
    FormatReal = format_real(I64, I64, F64) -> I64;
    FormatString = format_string(I64, I64, I64) -> I64;
    StringOfReal = string_of_real(I64, F64) -> I64;
    Show = show(I64, I64, I64) -> I64;
    CallHost = call_host(I64, I64);
    Print = print(I64);
    Flush = flush();
    Mute = mute(I64);
    Serve = serve(I64, I64, I64, I64, I64) -> I64;
    RepeatTape = repeat_tape(I64, I64);
    Dot = dot(I64, I64, I64) -> F64;
    Axpy = axpy(I64, I64, I64, F64);
    CopyReals = copy_reals(I64, I64, I64);
    EqualReals = equal_reals(I64, I64, I64) -> I64;
    Product = product(I64);
    Exponentials = exponentials(I64, I64);
}

impl Helper {
    pub fn signature(self, isa: &dyn TargetIsa) -> Signature {
        let (_, params, results) = self.describe();
        native_signature(isa, params, results)
    }

    /// How many arguments a helper of the runtime takes after the machine.
    pub fn arity(self) -> usize {
        self.describe().1.len() - 1
    }
}
