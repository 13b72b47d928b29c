fn main() {
    mljit::command_line()
}
