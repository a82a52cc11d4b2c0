//! `compare_scaling [FOLDER]` shows how the cost and time of four methods grow with the number of
//! variables, and writes a page of tables and plots.

use talweg::compare::{Case, Measure, Study};
use talweg::prelude::*;
use talweg::problems::Scalable;

const PROBLEMS: [&str; 4] = ["TRIDIA", "Raydan 1", "LIARWHD", "Extended Beale"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::env::args_os().nth(1);
    let mut study = Study::new()
        .method("Newton", Newton::new())
        .method("Newton-CG", NewtonCg::new())
        .method("L-BFGS", Lbfgs::new())
        .method("conjugate gradients", ConjugateGradient::new());
    for name in PROBLEMS {
        for n in [200, 600, 2000] {
            study = study.case(Case::scalable(Scalable::named(name)?.with_dimension(n)?));
        }
    }
    let results = study.run()?;
    for name in PROBLEMS {
        let scaling = results.scaling(name, Measure::Cost).ok_or("one size")?;
        println!("Cost on {name}\n{scaling}\n");
    }
    let page = results.write(folder.unwrap_or("target/scaling-comparison".into()))?;
    println!("{results}\n\nWrote {}", page.display());
    Ok(())
}
