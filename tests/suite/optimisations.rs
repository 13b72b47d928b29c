//! What the optimiser and reverse mode save, pinned by counts of bytes, allocations and operations.

use crate::support::{Program, assert_close, numbers};

struct Usage {
    value: Vec<f64>,
    allocations: u64,
    heap_bytes: u64,
    tape_bytes: u64,
    sorted_blocks: u64,
}

fn usage(source: &str, args: &[&str]) -> Usage {
    let answer = Program::new(source).run("run", &[args, &["--json", "--counters"]].concat()).json(0);
    let count = |name: &str| answer["counters"][name].as_u64().unwrap();
    assert_eq!(count("leaked"), 0);
    Usage {
        value: numbers(&answer["value"]),
        allocations: count("allocations"),
        heap_bytes: count("peak_heap_bytes"),
        tape_bytes: count("peak_tape_bytes"),
        sorted_blocks: count("sorted_blocks"),
    }
}

/// Optimised Core, without the cold functions that only find out how a loop fails.
struct Core(Vec<String>);

impl Core {
    fn new(source: &str) -> Self {
        let outcome = Program::new(source).run("dump", &["--stage", "optimised"]);
        let hot =
            outcome.text().split("\n\n").filter(|function| !function.starts_with("function find_failure"));
        Core(hot.flat_map(str::lines).map(str::to_owned).collect())
    }

    fn count(&self, word: &str) -> usize {
        self.0.iter().filter(|line| line.contains(word)).count()
    }

    /// How often a word occurs in the loops that hold no other loop.
    fn in_innermost_loops(&self, word: &str) -> usize {
        let indent = |line: &str| line.len() - line.trim_start().len();
        let is_loop = |line: &str| ["for_up ", "for_down ", "loop "].iter().any(|head| line.contains(head));
        let bodies = (0..self.0.len()).filter(|&at| is_loop(&self.0[at])).map(|at| {
            self.0[at + 1..].iter().take_while(|line| indent(line) > indent(&self.0[at])).collect::<Vec<_>>()
        });
        let innermost: Vec<_> = bodies.filter(|body| !body.iter().any(|line| is_loop(line))).collect();
        assert!(!innermost.is_empty(), "there is no loop in\n{}", self.0.join("\n"));
        innermost.iter().flatten().filter(|line| line.contains(word)).count()
    }
}

const COMPOUND: &str = "
    let rec steps n r x = if n = 0 then x else steps (n - 1) r (x * r)
    let rec chunks wrap n r x = if n = 0 then x else chunks wrap (n - 1) r (wrap (steps 4000 r) x)
    let run wrap = grad (fun (x, r) -> chunks wrap 2500 r x) (2.0, 1.0000001)
    let stored () = run ( @@ )
    let checkpointed () = run checkpoint";

#[test]
fn checkpoints_hold_the_gradient_of_ten_million_steps_in_little_memory() {
    let [stored, checkpointed] = ["stored", "checkpointed"].map(|entry| usage(COMPOUND, &["--entry", entry]));
    let growth = 1.000_000_1_f64.powi(10_000_000);
    assert_close(&checkpointed.value, &[growth, 2e7 * growth / 1.000_000_1], 1e-6);
    assert_close(&stored.value, &checkpointed.value, 1e-9);
    assert!(stored.tape_bytes >= 80_000_000);
    assert!(checkpointed.tape_bytes + checkpointed.heap_bytes < 100_000);
}

#[test]
fn a_loop_pushes_only_what_it_cannot_get_again() {
    // Each iteration needs x.(i), the index and the state, and only the last is pushed.
    let source = "let main n = (grad (Array.fold_left (fun y x -> y * x + 1.0) 0.0) (Array.make n 0.5)).(0)";
    assert_eq!(usage(source, &["1000"]).tape_bytes, 8 * 1000);
}

#[test]
fn a_scalar_gradient_needs_no_memory() {
    let used = usage("let main x = grad (fun x -> if x > 1.0 then x * x else exp x) x", &["2"]);
    assert_eq!((used.value, used.allocations, used.tape_bytes), (vec![4.0], 0, 0));
}

#[test]
fn a_sum_with_a_known_cotangent_takes_the_memory_of_one_term() {
    let source = "let term p i = Array.fold_left (fun y c -> sin (y * c + float i)) 1.0 p
        let main n = grad (fun p -> sum n (term p) / float n) (Array.make 20 0.5)";
    let [few, many] = ["10", "10000"].map(|count| usage(source, &[count]));
    assert!(few.tape_bytes > 0);
    assert_eq!(few.tape_bytes, many.tape_bytes);
}

#[test]
fn a_fold_over_a_list_of_data_pushes_nothing_for_each_item() {
    let source =
        "let loss data (a, b) = List.fold_left (fun s (x, y) -> s + powi (a * exp (b * x) - y) 2) 0.0 data
        let main n = grad (loss (List.init n (fun i -> (float i / 100.0, 1.0)))) (1.0, 0.1)";
    assert_eq!(usage(source, &["100"]).tape_bytes, usage(source, &["2"]).tape_bytes);
}

#[test]
fn a_sum_over_scalar_parameters_pushes_nothing_for_each_term_whatever_follows_it() {
    let source = "let size n (a, b) = sqrt (sum n (fun i -> powi (a * cos (b * float i)) 2))
        let main n = (grad (size n) (3.0, 0.5), size n (3.0, 0.5) / 3.0, deriv (fun b -> size n (3.0, b)) 0.5)";
    let [few, many] = ["10", "1000"].map(|count| usage(source, &[count]));
    assert_close(&many.value[..2], &many.value[2..], 1e-9);
    assert_eq!(few.tape_bytes, many.tape_bytes);
}

#[test]
fn a_long_loop_over_arrays_is_computed_again_in_chunks() {
    let source = "let run n x =
          let mix a b = Array.init (Array.length a) (fun i -> a.(i) + 1e-5 * a.(i * 7 mod 16) * b.(i * 3 mod 16)) in
          let y = ref x in
          for _ = 1 to n do y := mix (mix (mix (mix !y x) !y) x) !y done;
          Array.sum !y
        let main n = let x = Array.init 16 (fun i -> -0.1 * float i) in (Array.dot (grad (run n) x) x, snd (jvp (run n) x x))";
    let used = ["0", "1", "128", "129", "257", "1000", "4000"].map(|steps| usage(source, &[steps]));
    used.iter().for_each(|used| assert_close(&used.value[..1], &used.value[1..], 1e-8));
    assert!(used[6].heap_bytes < 2 * used[5].heap_bytes);
}

#[test]
fn a_factorisation_saves_what_it_overwrites_and_not_what_it_reads() {
    let source = "let log_determinant n s =
          let a = Array.init n (fun i -> Array.init n (fun j -> if i = j then s * float n else s)) in
          for i = 0 to n - 1 do for j = 0 to i do
            let rest = a.(i).(j) - sum j (fun k -> a.(i).(k) * a.(j).(k)) in
            a.(i).(j) <- (if i = j then sqrt rest else rest / a.(j).(j))
          done done;
          2.0 * sum n (fun i -> log a.(i).(i))
        let main n = grad (log_determinant n) 2.0";
    let used = usage(source, &["100"]);
    assert_close(&used.value, &[50.0], 1e-9);
    assert!(used.tape_bytes < 3 * 8 * 100 * 100, "{} bytes", used.tape_bytes);
}

#[test]
fn an_elimination_copies_each_pivot_row_once() {
    let source = "let log_determinant n s =
          let a = Array.init n (fun i -> Array.init n (fun j -> if i = j then s * float n else s)) in
          for k = 0 to n - 1 do for i = k + 1 to n - 1 do
            let factor = a.(i).(k) / a.(k).(k) in
            for j = k + 1 to n - 1 do a.(i).(j) <- a.(i).(j) - factor * a.(k).(j) done
          done done;
          sum n (fun i -> log a.(i).(i))
        let main n = grad (log_determinant n) 2.0";
    let used = usage(source, &["100"]);
    assert_close(&used.value, &[50.0], 1e-9);
    assert!(
        used.tape_bytes + used.heap_bytes < 8 * 100 * 100 * 100 / 8,
        "{} bytes",
        used.tape_bytes + used.heap_bytes
    );
    // The update, and the two halves of its reverse, which leaves the updated row's adjoint alone.
    let core = Core::new(source);
    assert_eq!((core.count("kernel[axpy]"), core.count("kernel[dot]")), (2, 1));
}

#[test]
fn an_element_that_a_loop_cannot_write_is_loaded_before_it() {
    let source = |first: &str| {
        format!(
            "let main (a : real array) k = let a = Array.copy a in for j = {first} to Array.length a - 1 do a.(j) <- a.(j) * a.(k) done; a"
        )
    };
    let (spared, reached) = (source("k + 1"), source("k"));
    assert_eq!(usage(&spared, &["[2, 3, 4]", "0"]).value, [2.0, 6.0, 8.0]);
    assert_eq!(usage(&reached, &["[2, 3, 4]", "0"]).value, [4.0, 12.0, 16.0]);
    assert!(
        Core::new(&spared).in_innermost_loops("= load") < Core::new(&reached).in_innermost_loops("= load")
    );
}

#[test]
fn a_sum_of_recurrences_whose_cotangent_comes_late_is_computed_again() {
    let source = "let size n c = sqrt (sum n (fun i -> Array.fold_left (fun y c -> y * c + float i) 1.0 c))
        let main n = let c = Array.make 20 0.5 in (Array.dot (grad (size n) c) c, snd (jvp (size n) c c))";
    let [few, many] = ["10", "1001"].map(|count| usage(source, &[count]));
    assert_close(&many.value[..1], &many.value[1..], 1e-9);
    assert_eq!(few.tape_bytes, many.tape_bytes);
}

#[test]
fn recurrences_run_side_by_side_and_a_sum_of_them_keeps_its_order() {
    let source = "let horner c t = Array.fold_left (fun y c -> y * t + c) 0.0 c
        let main c ts = Array.fold_left (fun s t -> s + horner c t) 0.0 ts";
    assert_eq!(Core::new(source).in_innermost_loops("pair_multiply"), 2);
    assert_eq!(usage(source, &["[1, 0]", "[1e16, 1, -1e16, 1, 1]"]).value, [2.0]);
}

#[test]
fn a_mapped_list_is_folded_as_it_is_made() {
    let source = "let main (l : real list) k =
        (List.sum (List.map sqrt l), List.mapi (fun i x -> (i, log x)) l |> List.fold_left (fun s (i, _) -> s + k * i) 0)";
    let used = usage(source, &["[1, 4, 9]", "10"]);
    assert_eq!((used.value, used.allocations), (vec![6.0, 30.0], 0));
}

#[test]
fn a_pipeline_of_lists_is_one_loop_whose_gradient_makes_only_its_result() {
    let source = "let loss l = l |> List.filter (fun (k, _) -> k > 1) |> List.map (fun (_, x) -> x * x) |> List.map log |> List.sum
        let main l = grad loss l";
    let used = usage(source, &["[(1, 0.0); (2, -2.0); (3, 4.0)]"]);
    assert_eq!((used.value, used.allocations), (vec![1.0, 0.0, 2.0, -1.0, 3.0, 0.5], 3));
}

#[test]
fn a_fold_over_the_results_of_a_trees_children_makes_no_list() {
    let source = "type tree = { weight : real; children : tree list }
        let rec total t = t.weight * List.fold_left (+) 1.0 (List.map total t.children)
        let main t = total t";
    let leaf = |weight| format!("{{ weight = {weight}; children = [] }}");
    let used = usage(source, &[&format!("{{ weight = 2; children = [{}; {}] }}", leaf(3), leaf(4))]);
    assert_eq!((used.value, used.allocations), (vec![16.0], 0));
}

#[test]
fn the_reverse_of_a_minimum_skips_the_other_terms() {
    let core = Core::new(
        "let main points c = grad (fun c -> Array.min (Array.map (fun p -> Array.dot p c) points)) c",
    );
    assert_eq!(core.count("vanishes"), 1);
}

#[test]
fn a_reverse_jacobian_runs_its_function_once() {
    let core = Core::new("let main x = jacobian_rev (Array.map lgamma) x");
    assert_eq!((core.count("= digamma"), core.count("repeattape")), (1, 2));
    let sweeps = core.0.iter().position(|line| line.contains("repeattape")).unwrap();
    assert!(core.0[sweeps..].iter().all(|line| !line.contains("= digamma")));
}

#[test]
fn a_forward_jacobian_carries_four_directions_in_pairs() {
    let core = Core::new("let main x = jacobian_fwd (Array.map lgamma) x");
    assert_eq!((core.count("= digamma"), core.in_innermost_loops("pair_multiply")), (1, 2));
}

#[test]
fn closures_tuples_options_and_local_refs_allocate_nothing() {
    let source = "let main n =
        let total = ref (0.0, 0) and half x = if x mod 2 = 0 then Some (float x / 2.0) else None in
        let add x = Option.map (fun y -> total := (fst !total + y, snd !total + 1)) (half x) |> ignore in
        for i = 1 to n do add i done;
        !total";
    let used = usage(source, &["10"]);
    assert_eq!((used.value, used.allocations), (vec![15.0, 5.0], 0));
}

#[test]
fn a_map_is_fused_into_the_one_loop_that_reads_it() {
    let source =
        "let main a = Array.map2 ( * ) a a |> Array.map (fun x -> x + 1.0) |> Array.fold_left ( + ) 0.0";
    assert_eq!(Core::new(source).count("new_array"), 0);
}

#[test]
fn innermost_loops_keep_no_bounds_check_and_no_branch() {
    let source = "let main (m : real array array) v n =
        for i = 0 to n - 1 do
          for j = 0 to n - 1 do v.(j) <- (if j = 0 then 1.0 else m.(i).(j - 1) * m.(i).(j + 1)) done
        done";
    let core = Core::new(source);
    assert_eq!((core.in_innermost_loops("check"), core.in_innermost_loops("switch")), (0, 0));
    assert!(core.in_innermost_loops("pair_multiply") > 0);
}

#[test]
fn only_a_free_sum_is_reordered() {
    let own = Core::new(
        "let main (a : real array) b = let s = ref 0.0 in Array.iter2 (fun x y -> s := !s + x * y) a b; !s",
    );
    assert_eq!(own.count("pair") + own.count("kernel"), 0);
    let free = Core::new("let main (a : real array) b = sum (Array.length a) (fun i -> a.(i) * b.(i))");
    assert!(free.count("pair_add") > 0 && free.count("kernel[dot]") == 1);
}

#[test]
fn gradients_use_the_kernels_even_where_fixed_data_meets_varying() {
    let source = "let main (w : real array) c x = grad (fun x -> sin (Array.dot (if c then w else x) x)) x";
    assert!(Core::new(source).count("kernel[axpy]") > 0);
    assert_eq!(Core::new("let main x = grad logsumexp x").count("kernel[exp]"), 1);
    let product = "let main a b = grad (fun (a, b) -> (Matrix.mul a b).(0).(0)) (a, b)";
    assert_eq!(Core::new(product).count("kernel[product"), 3);
}

#[test]
fn a_base_case_is_done_at_the_call() {
    let core = Core::new("let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2) let main n = fib n");
    assert_eq!((core.count("int_less "), core.count("call fib")), (3, 3));
}

#[test]
fn a_long_chain_is_cut_into_pieces_in_every_mode() {
    let chain = "let x = x + 0.001 * sin x * v.(1) in\n".repeat(400);
    let source = format!(
        "let f v = let x = v.(0) in {chain} [| x |]
        let main v = (jacobian_fwd f v, grad (fun v -> (f v).(0)) v, List.map (fun d -> snd (jvp f v d)) [[|1.; 0.|]; [|0.; 1.|]])"
    );
    assert!(Core::new(&source).count("call piece") > 8);
    let slopes = usage(&source, &["[0.5, 2]"]).value;
    assert_close(&slopes[..4], &slopes[2..], 1e-9);
}

#[test]
fn a_deep_chain_of_branches_is_cut_and_keeps_its_tail_calls() {
    let branches: String = (0..700).map(|i| format!("if n = -{} then x * {i}.5 else ", i + 1)).collect();
    let source = format!(
        "let rec ping n x = {branches} if n = 0 then x else pong (n - 1) x
        and pong n x = {branches} ping n x
        let main n = (ping n 2.0, grad (ping (-700)) 2.0)"
    );
    assert!(Core::new(&source).count("call piece") > 2);
    let outcome = Program::new(&source).run("run", &["300000", "--max-memory", "2M"]);
    assert_eq!(outcome.text(), "(2.0, 699.5)\n");
}

#[test]
fn iterations_stay_apart_if_the_loops_state_is_an_array_that_they_read() {
    let source = "let main n m =
        let other = Array.make n 0.0 in
        let a = Array.make n 0.5 in
        let target = ref a in
        for i = 0 to n - 1 do
          let y = ref (float i) in
          for j = 0 to m - 1 do y := (!y * 0.5) + a.(j) done;
          !target.(i) <- !y;
          if i = 5 then target := other
        done;
        a.(1)";
    assert_eq!(usage(source, &["8", "8"]).value, [1.003875732421875]);
}

#[test]
fn a_stream_that_a_recursion_extends_is_freed_behind_it() {
    let source = "type stream = Nil | Cons of int * stream ref
        let rec walk looks n s total = match s with
          | Nil -> total
          | Cons (v, next) ->
            if n = 0 then total + v else
            let seen = if looks then walk false 0 s 0 else 0 in
            next := Cons (v + 1, ref Nil);
            walk looks (n - 1) !next (total + seen)
        let main looks n = float (walk looks n (Cons (0, ref Nil)) 0)";
    let (short, long) = (usage(source, &["true", "10"]), usage(source, &["true", "100000"]));
    assert_eq!((long.value, long.heap_bytes), (vec![5_000_050_000.0], short.heap_bytes));
}

#[test]
#[cfg(target_arch = "x86_64")]
fn a_wide_record_is_loaded_as_it_is_needed_and_not_spilled() {
    let fields = |each: fn(usize) -> String, between| (0..24).map(each).collect::<Vec<_>>().join(between);
    let (declared, made) =
        (fields(|i| format!("f{i} : real"), "; "), fields(|i| format!("f{i} = x + {i}.0"), "; "));
    let folded = |first: usize| {
        (first..24).step_by(3).fold("1.0".to_owned(), |so_far, i| format!("({so_far} * r.f{i})"))
    };
    let source = format!(
        "type wide = {{ {declared} }}
        let total (rows : wide array) =
          Array.fold_left (fun (a, b, c) r -> (a + {}, b + {}, c + {})) (0.0, 0.0, 0.0) rows
        let main x = total (Array.make (truncate x) {{ {made} }})",
        folded(0),
        folded(1),
        folded(2),
    );
    let code = Program::new(&source).run("dump", &["--stage", "asm", "--entry", "total"]);
    let spills = code.text().lines().filter(|line| line.contains("%xmm") && line.ends_with("(%rsp)")).count();
    assert!(spills <= 6, "{spills}");
    let product = |first: usize| 2.0 * (first..24).step_by(3).map(|i| 2.0 + i as f64).product::<f64>();
    assert_eq!(usage(&source, &["2"]).value, [0, 1, 2].map(product));
}

#[test]
fn free_blocks_are_sorted_only_once_shuffled_and_seldom() {
    let rounds = |key: &str| {
        let source = format!(
            "type tree = Leaf | Node of tree * int * tree
            let rec add x = function
              | Leaf -> Node (Leaf, x, Leaf)
              | Node (l, y, r) -> if x < y then Node (add x l, y, r) else Node (l, y, add x r)
            let rec sum = function Leaf -> 0 | Node (l, x, r) -> sum l + x + sum r
            let round n =
              let tree = ref Leaf in
              for i = 0 to n - 1 do tree := add ({key}) !tree done;
              sum !tree
            let main n = List.sum (List.init 100 (fun _ -> round n))"
        );
        let used = usage(&source, &["1024"]);
        assert_eq!(used.value, [100.0 * 1023.0 * 512.0]);
        used
    };
    let (shuffled, ordered) = (rounds("i * 389 mod n"), rounds("i"));
    assert!((1..shuffled.allocations / 3).contains(&shuffled.sorted_blocks), "{}", shuffled.sorted_blocks);
    assert_eq!(ordered.sorted_blocks, 0);
}
