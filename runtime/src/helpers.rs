//! The functions that compiled code calls.
//!
//! Each takes the machine and some words. One that fails sets the machine's `STOPPED` word, which
//! compiled code tests after the call. Strings are borrowed, and a new object is the caller's.
//!
//! # Safety
//! Pointers are live objects of the machine's call, of the kind that the parameter's name says.
#![expect(clippy::missing_safety_doc, reason = "the module states the one contract that they share")]

use crate::format::{self, Conversion};
use crate::kernels;
use crate::machine::{Machine, Shortage, Stop};
use crate::object::{ELEMENTS_OFFSET, SizeClass, WORD, bytes, word};
use crate::service::{Process, Service, Sort};

/// The result of what fails only for lack of memory.
fn or_out_of_memory<T: Default>(machine: &mut Machine, result: Option<T>) -> T {
    result.unwrap_or_else(|| {
        machine.halt(Stop::Memory(Shortage::Heap));
        T::default()
    })
}

fn string(machine: &mut Machine, shape: usize, pieces: &[&[u8]]) -> usize {
    let string = machine.new_filled_array(shape, pieces);
    or_out_of_memory(machine, string)
}

/// Tidies the heap if that is due, and sees that the size class with this index has a free block.
pub extern "C" fn refill(machine: &mut Machine, class: usize) {
    let result = machine.refill(SizeClass(class as u8));
    or_out_of_memory(machine, result);
}

/// Frees an object that has lost its last reference.
pub unsafe extern "C" fn free(machine: &mut Machine, object: usize) {
    // SAFETY: see the module.
    unsafe { machine.free(object) };
}

/// Stops an audited call, whose code has met a header that no live object has.
pub extern "C" fn miscounted(machine: &mut Machine) {
    machine.halt(Stop::Miscounted);
}

/// Ends the call, whose signal is raised.
pub unsafe extern "C" fn abandon(machine: *mut Machine) {
    // SAFETY: only code that polls calls this.
    unsafe { Machine::abandon(machine) };
}

/// Tells the host of a place that a failure is passing.
pub extern "C" fn retrace(machine: &mut Machine, trace: usize) {
    machine.retrace(trace);
}

/// Lowers the stack limit to below the caller's frame.
pub extern "C" fn grow_stack(machine: &mut Machine) {
    let marker = 0_u8;
    if machine.grow_stack(std::hint::black_box(&raw const marker).addr()).is_none() {
        machine.halt(Stop::Memory(Shortage::Stack));
    }
}

pub extern "C" fn grow_tape(machine: &mut Machine, tape: usize, top: usize) {
    let result = machine.grow_tape(tape, top);
    or_out_of_memory(machine, result);
}

pub extern "C" fn new_array(machine: &mut Machine, shape: usize, length: usize) -> usize {
    let array = machine.new_array(shape, length);
    or_out_of_memory(machine, array)
}

pub extern "C" fn new_zeroed_array(machine: &mut Machine, shape: usize, length: usize) -> usize {
    let array = machine.new_zeroed_array(shape, length);
    or_out_of_memory(machine, array)
}

/// A string, or an array without pointers, with a copy of the `size` bytes at `address`.
pub unsafe extern "C" fn copy(machine: &mut Machine, shape: usize, address: usize, size: usize) -> usize {
    // SAFETY: compiled code passes one of its own constants.
    string(machine, shape, &[unsafe { std::slice::from_raw_parts(word(address).cast(), size) }])
}

pub unsafe extern "C" fn concat(machine: &mut Machine, shape: usize, left: usize, right: usize) -> usize {
    // SAFETY: see the module.
    string(machine, shape, &unsafe { [bytes(left), bytes(right)] })
}

/// A string of the low bytes of `count` ints of an array, from `start` on.
pub unsafe extern "C" fn pack(
    machine: &mut Machine,
    shape: usize,
    array: usize,
    start: usize,
    count: usize,
) -> usize {
    let string = new_array(machine, shape, count);
    if string != 0 {
        let (from, to) =
            (word(array + ELEMENTS_OFFSET + start * WORD), word(string + ELEMENTS_OFFSET).cast::<u8>());
        // SAFETY: the prelude has checked the range, and the string is fresh and as long as that.
        (0..count).for_each(|index| unsafe { *to.add(index) = *from.add(index) as u8 });
    }
    string
}

/// -1, 0 or 1.
pub unsafe extern "C" fn compare_strings(_: &mut Machine, left: usize, right: usize) -> i64 {
    // SAFETY: see the module.
    unsafe { bytes(left).cmp(bytes(right)) as i64 }
}

/// Applies a conversion such as `%5.2f`, unless its width alone is beyond the memory limit.
unsafe fn convert(
    machine: &mut Machine,
    shape: usize,
    conversion: usize,
    apply: impl FnOnce(Conversion) -> Vec<u8>,
) -> usize {
    // SAFETY: see the module.
    let conversion = Conversion::parse(unsafe { bytes(conversion) });
    if conversion.padding() > machine.available_memory() / 4 {
        return or_out_of_memory(machine, None);
    }
    string(machine, shape, &[&apply(conversion)])
}

pub unsafe extern "C" fn format_int(machine: &mut Machine, shape: usize, conversion: usize, n: i64) -> usize {
    // SAFETY: see the module.
    unsafe { convert(machine, shape, conversion, |conversion| conversion.int(n)) }
}

pub unsafe extern "C" fn format_real(
    machine: &mut Machine,
    shape: usize,
    conversion: usize,
    x: f64,
) -> usize {
    // SAFETY: see the module.
    unsafe { convert(machine, shape, conversion, |conversion| conversion.real(x)) }
}

pub unsafe extern "C" fn format_string(
    machine: &mut Machine,
    shape: usize,
    conversion: usize,
    string: usize,
) -> usize {
    // SAFETY: see the module.
    let (letter, string) = unsafe { (bytes(conversion).last(), bytes(string)) };
    // An escape takes up to four bytes.
    if letter == Some(&b'S') && string.len() > machine.available_memory() / 4 {
        return or_out_of_memory(machine, None);
    }
    // SAFETY: see the module.
    unsafe { convert(machine, shape, conversion, |conversion| conversion.string(string)) }
}

pub extern "C" fn string_of_real(machine: &mut Machine, shape: usize, x: f64) -> usize {
    string(machine, shape, &[format::string_of_float(x).as_bytes()])
}

/// Has the host write out the value whose words are in the slots from `first` on.
pub extern "C" fn show(machine: &mut Machine, shape: usize, request: usize, first: usize) -> usize {
    // The text is held twice: by the host, with room to grow, and then as a string.
    let room = machine.available_memory() / 3;
    match machine
        .ask_host(|host, machine| host.show(request, &machine.slots()[first..], room, machine.signal()))
        .flatten()
    {
        Some(text) => string(machine, shape, &[&text]),
        None => {
            machine.refuse();
            0
        }
    }
}

/// Has the host replace the operands in the slots from `first` on by a function's results.
pub extern "C" fn call_host(machine: &mut Machine, request: usize, first: usize) {
    if machine.call_host(request, first).is_none() {
        machine.refuse();
    }
}

pub unsafe extern "C" fn print(machine: &mut Machine, string: usize) {
    // SAFETY: see the module.
    machine.print(unsafe { bytes(string) });
}

pub extern "C" fn flush(machine: &mut Machine) {
    machine.flush();
}

pub extern "C" fn mute(machine: &mut Machine, levels: isize) {
    machine.muted += levels;
}

/// Carries out the service with this index. A real passes as its bits, and `shape` is a string's.
pub unsafe extern "C" fn serve(
    machine: &mut Machine,
    shape: usize,
    service: usize,
    first: usize,
    second: usize,
    third: usize,
) -> usize {
    let (service, words) = (Service::ALL[service].0, [first, second, third]);
    let position = service.signature().0.iter().position(|&sort| sort == Sort::String);
    // SAFETY: see the module.
    let text = position.map_or(&[][..], |position| unsafe { bytes(words[position]) });
    if let Some(bits) = service.compute(words.map(|word| word as u64), text) {
        return bits as usize;
    }
    let mut number = |ask: fn(&dyn Process) -> usize| machine.ask_host(|host, _| ask(host.process()));
    match service {
        Service::CountArguments => return number(|process| process.arguments().len()).unwrap_or(0),
        Service::Clock => return number(|process| process.microseconds() as usize).unwrap_or(0),
        Service::Argument => {
            let argument = machine.ask_host(|host, _| host.process().arguments().get(first).cloned());
            return string(machine, shape, &[argument.flatten().unwrap_or_default().as_bytes()]);
        }
        Service::ReadInput => {
            let input = machine.read_input(first);
            return string(machine, shape, &[&input]);
        }
        Service::PrintError => machine.print_error(text),
        Service::Exit => machine.halt(Stop::Exit(first as i64)),
        _ => {}
    }
    0
}

/// Pushes a copy of a whole tape. If `counted` is not 0, every word on it is a pointer.
pub unsafe extern "C" fn repeat_tape(machine: &mut Machine, tape: usize, counted: usize) {
    // SAFETY: a tape owns the pointers on it, so they are bare or live.
    let result = unsafe { machine.repeat_tape(tape, counted != 0) };
    or_out_of_memory(machine, result);
}

/// The addresses are of `count` elements of real arrays, here and in the other kernels. A kernel
/// that is interrupted leaves its work undone, so code that polls does so after each.
pub unsafe extern "C" fn dot(machine: &mut Machine, count: usize, left: usize, right: usize) -> f64 {
    // SAFETY: compiled code has checked the ranges, and nothing writes to them meanwhile.
    let [left, right] =
        [left, right].map(|first| unsafe { std::slice::from_raw_parts(word(first).cast(), count) });
    let mut sum = 0.0;
    machine
        .in_pieces(count, |start, size| sum += kernels::dot(&left[start..][..size], &right[start..][..size]));
    sum
}

pub unsafe extern "C" fn axpy(
    machine: &mut Machine,
    count: usize,
    target: usize,
    source: usize,
    factor: f64,
) {
    // SAFETY: compiled code has checked the ranges, and that they do not overlap.
    let (target, source) = unsafe {
        (
            std::slice::from_raw_parts_mut(word(target).cast(), count),
            std::slice::from_raw_parts(word(source).cast(), count),
        )
    };
    machine.in_pieces(count, |start, size| {
        kernels::axpy(&mut target[start..][..size], &source[start..][..size], factor)
    });
}

pub unsafe extern "C" fn copy_reals(_: &mut Machine, count: usize, target: usize, source: usize) {
    // SAFETY: compiled code has checked the ranges, and that they do not overlap.
    unsafe { word(target).copy_from_nonoverlapping(word(source), count) };
}

/// Whether two ranges hold the same bits.
pub unsafe extern "C" fn equal_reals(_: &mut Machine, count: usize, left: usize, right: usize) -> usize {
    // SAFETY: compiled code has checked the ranges.
    let [left, right] = [left, right].map(|first| unsafe { std::slice::from_raw_parts(word(first), count) });
    usize::from(left == right)
}

pub unsafe extern "C" fn exponentials(machine: &mut Machine, count: usize, first: usize) {
    // SAFETY: the range is in a buffer that compiled code has to itself.
    let reals = unsafe { std::slice::from_raw_parts_mut(word(first).cast(), count) };
    machine.in_pieces(count, |start, size| kernels::exp(&mut reals[start..][..size]));
}

/// `operands` is the three sizes of a matrix product, and then an address and two strides for each
/// of the target and the factors.
pub unsafe extern "C" fn product(machine: &mut Machine, operands: &[usize; 12]) {
    let [target, left, right] = [3, 6, 9].map(|at| kernels::Matrix {
        first: word(operands[at]).cast(),
        strides: [operands[at + 1].cast_signed(), operands[at + 2].cast_signed()],
    });
    let goes_on = || machine.signal().raised().is_none();
    // SAFETY: the prelude made three arrays of these sizes, and derivatives only transpose them.
    unsafe { kernels::product([operands[0], operands[1], operands[2]], target, left, right, goes_on) };
}
