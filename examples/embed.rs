//! The least that it takes to embed mljit.
//!
//! ```sh
//! cargo run --example embed
//! ```

fn main() -> Result<(), mljit::Error> {
    let jit = mljit::Jit::compile("let main x = grad (fun x -> x * sin x) x")?;
    let slope = jit.call(&[2.0.into()])?;
    println!("the slope of x sin x at 2 is {slope}");
    Ok(())
}

#[test]
fn it_runs() -> Result<(), mljit::Error> {
    main()
}
