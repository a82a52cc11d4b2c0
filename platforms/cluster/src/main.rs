//! Checks and measures `run_across`. The script `run` starts it under `mpirun`.

mod answers;
mod data;
mod endings;
mod measure;
mod traffic;

use talweg::mpi::traits::Communicator;

fn main() {
    let universe = talweg::mpi::initialize().expect("MPI is initialised once");
    let world = universe.world();
    // A failed check must end the other processes too. A panic that a check causes is left alone.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if panic.payload_as_str() != Some(endings::DELIBERATE) {
            report(panic);
            std::process::exit(1);
        }
    }));
    match std::env::args().nth(1).as_deref() {
        Some("check") => {
            answers::check(&world);
            endings::check(&world);
            if world.rank() == 0 {
                println!("all checks pass with {} in the group", world.size());
            }
        }
        Some("bytes") => measure::bytes(&world),
        Some("speed") => measure::speed(&world),
        other => panic!("expected check, bytes or speed, not {other:?}"),
    }
}
