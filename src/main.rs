//! The `mljit` command, whose body is in the library.

fn main() {
    mljit::command_line()
}
