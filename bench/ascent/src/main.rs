//! Runs one of the Datalog workloads in Ascent, and prints the sizes of the derived tables as egglog's `print-size` does.
//!
//!     ascent-datalog serial|parallel WORKLOAD

mod facts;
mod workloads;

/// Returns a result without freeing the program's tables, which egglogd does not spend time on either.
fn leave<Program, T>(program: Program, result: T) -> T {
    std::mem::forget(program);
    result
}

fn main() -> Result<(), String> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let sizes = match args.as_slice() {
        [build, workload] if build == "serial" => workloads::serial::run(workload)?,
        [build, workload] if build == "parallel" => workloads::parallel::run(workload)?,
        _ => return Err("usage: ascent-datalog serial|parallel WORKLOAD".into()),
    };
    let pairs: Vec<String> = sizes.iter().map(|(table, rows)| format!("({table} {rows})")).collect();
    println!("({})", pairs.join(" "));
    Ok(())
}
