//! Other libraries' entrants.

mod echidna;
mod solvers;

use talweg_benches::race::Race;
use talweg_benches::{gradients, hessians, solves};

pub fn races() -> Vec<Race> {
    let mut races = gradients::races(echidna::entrants);
    races.push(hessians::race());
    races.extend(solves::races(solvers::entrants));
    races.extend(solves::short_races());
    races
}
