//! The `mljit` command, whose body is in the library.

#[global_allocator]
static ALLOCATOR: mljit_runtime::OnExhaustion = mljit_runtime::OnExhaustion(mljit::out_of_memory);

fn main() {
    mljit::command_line()
}
