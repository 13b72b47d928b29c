//! Every pass, in the order in which they first run, each with the reason for its place.

/// Whether a program can be compiled without a pass.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Required,
    /// Switching it off never changes what a program means.
    Optional,
    /// Optional, and a choice that the given pass makes as it goes. It is checked and printed with that.
    Within(Pass),
}

macro_rules! passes {
    ($($pass:ident $name:literal $need:expr, $summary:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Pass {
            $(#[doc = $summary] $pass,)*
        }

        impl Pass {
            pub const ALL: &[Pass] = &[$(Pass::$pass),*];

            pub fn name(self) -> &'static str {
                match self { $(Pass::$pass => $name,)* }
            }

            pub fn summary(self) -> &'static str {
                match self { $(Pass::$pass => $summary,)* }
            }

            pub fn need(self) -> Need {
                use {Need::*, Pass::*};
                match self { $($pass => $need,)* }
            }
        }
    };
}

passes! {
    Infer "infer" Required, "Checks types, and compiles modules and patterns away";
    // Types go before closures, since one generic lambda is many closures.
    Monomorphise "monomorphise" Required, "Copies each generic definition for the types that it is used at";
    Defunctionalise "defunctionalise" Required, "Turns closures into data";
    // Boxing waits for closures, since they and data can be recursive through each other.
    Flatten "flatten" Required, "Spreads tuples, records and variants over words";
    // Before the guard, which must see where the reals in an exception go.
    CatchExceptions "catch-exceptions" Required, "Turns the exceptions that are caught into results";
    // Before any optimisation, which therefore cannot change where a call is undefined.
    Guard "guard" Required, "Adds the checks for domains and kinks";
    // After the guard, whose checks are most of what `attempt` catches.
    CatchFailures "catch-failures" Required, "Turns the checks under an `attempt` into results";
    Jacobians "jacobians" Required, "Turns each Jacobian into passes of simpler derivatives";

    // The optimiser runs before each level of differentiation, since what is inlined or kept in a
    // register needs no residual, and again after the last. First, callees before callers:
    Simplify "simplify" Optional, "Folds constants, shares and hoists pure operations, and forwards stores";
    Inline "inline" Within(Simplify), "Copies small functions into their callers";
    DeadCode "dead-code" Optional, "Drops unused statements, loop state and parameters";
    // Inlining is what makes most tail calls self calls, and most refs local.
    TailCalls "tail-calls" Optional, "Turns a function's tail calls to itself into a loop";
    Promote "promote" Optional, "Keeps the refs that never escape in variables";
    // It needs the counter in a variable, and the test joined to the exit by `simplify`.
    CanonicalLoops "canonical-loops" Optional, "Turns loops that count into `for` loops, and rotates the rest";
    // By now the lengths of arrays made here are known, so equal ranges look equal.
    Fuse "fuse" Optional, "Computes an array's elements in the one loop that reads them";
    Deforest "deforest" Optional, "Folds a list as it is made";
    // These make code larger, so they wait until nothing is left to inline. The first two leave loads
    // and checks at the top level of a body, where they can be hoisted.
    Unswitch "unswitch" Optional, "Moves invariant branches out of innermost loops";
    Peel "peel" Optional, "Runs the first or last iteration apart where the body tests for it";
    Hoist "hoist" Optional, "Moves invariant loads and bounds checks out of innermost loops";
    BaseCases "base-cases" Optional, "Does a recursive function's base cases at the call";
    // After all that can leave a residual unread.
    UnreadResiduals "unread-residuals" Optional, "Stops pushing the residuals that nothing reads";

    // Differentiation works while Core is still a tree, which is far easier to reverse than a flow graph.
    AutoCheckpoint "auto-checkpoint" Optional, "Checkpoints long loops that step arrays or lists forward";
    Linearise "linearise" Required, "Pairs each varying real with a tangent";
    Restore "restore" Within(Linearise), "Saves what an array loses rather than what is read from it";
    Updates "updates" Within(Linearise), "Turns the tangent of `a.(i) <- a.(i) + x` into one addition";
    // It needs to know which loads the reverse sweep would otherwise keep on the tape.
    Snapshots "snapshots" Optional, "Keeps one copy of a row that many runs of an inner loop read";
    Transpose "transpose" Required, "Splits each function into a forward and a reverse sweep";
    FuseSweeps "fuse-sweeps" Within(Transpose), "Reverses each term of a sum as soon as it is computed";
    SkipZeros "skip-zeros" Within(Transpose), "Skips the reverse of a sum whose cotangent is zero";
    Recompute "recompute" Within(Transpose), "Computes cheap values again rather than keep them on the tape";

    // No derivative sees through pairs, so these come after the last. Outer loops go first, since
    // their inner loops must still be scalar.
    UnrollAndJam "unroll-and-jam" Optional, "Runs four iterations of an outer loop side by side";
    Exponentials "exponentials" Optional, "Gives the exponentials in a sum to a kernel";
    Vectorise "vectorise" Optional, "Runs four iterations of an innermost loop side by side";
    Kernels "kernels" Within(Vectorise), "Calls the runtime for long dot products and axpys";
    // Last, since no pass sees into the functions that it makes.
    Outline "outline" Optional, "Cuts very long blocks into functions";

    Lower "lower" Required, "Makes flow graphs, and adds reference counts";
    Rotate "rotate" Within(Lower), "Copies the test of a loop with several exits to its end";
    Select "select" Within(Lower), "Chooses between cheap values without a branch";
    // After differentiation, since a forward sweep may push after its call.
    Holes "holes" Within(Lower), "Turns recursion under a constructor into a loop";
    LoopOwners "loop-owners" Within(Lower), "Lets a recursion borrow what some of its tail calls own";
    // It looks for a release just before an allocation, so the counts must be there.
    Reuse "reuse" Within(Lower), "Builds an object in the block of one that has just died";
    Codegen "codegen" Required, "Makes native code, through Cranelift";
    Schedule "schedule" Within(Codegen), "Moves the loads of a wide record to their uses";
    Cranelift "cranelift" Within(Codegen), "Runs Cranelift's own optimiser";
}

impl Pass {
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|pass| pass.name() == name)
    }

    pub fn is_optional(self) -> bool {
        self.need() != Need::Required
    }

    /// The pass whose output shows what this one did.
    pub fn host(self) -> Pass {
        if let Need::Within(host) = self.need() { host } else { self }
    }
}
