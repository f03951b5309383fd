//! Counts the bus traffic of three locks: `cargo run --example lock_traffic`.

use simsoc::{Error, Machine, Outcome, Program};

/// Bus transactions for each time that `lock` is taken.
fn traffic(lock: &str, cores: u32) -> Result<f64, Error> {
    let machine = Machine::new().set("cores", cores).set("protocol", "mesi");
    let program = Program::example(&format!("locks/{lock}")).define("ROUNDS", 20);
    let report = machine.run(&program)?;
    assert_eq!(report.outcome(), Outcome::Exited(0), "{}", report.text());

    let json = report.json();
    let figure = |name| json["locks"][0][name].as_f64().unwrap();
    Ok(figure("bus_transactions") / figure("acquisitions"))
}

fn main() -> Result<(), Error> {
    for lock in ["tas", "ticket", "mcs"] {
        let (few, many) = (traffic(lock, 2)?, traffic(lock, 16)?);
        println!("{lock:6} {few:5.1} on 2 cores, {many:5.1} on 16");
    }
    Ok(())
}

#[test]
fn a_queue_lock_makes_the_least_traffic() {
    main().unwrap();
    assert!(traffic("mcs", 16).unwrap() < traffic("ticket", 16).unwrap());
}
