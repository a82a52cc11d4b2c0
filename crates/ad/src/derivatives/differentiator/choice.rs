//! The sizes at which one engine gives way to another.

use crate::error::Error;
use crate::forward::WIDEST;
use crate::function::Kind;
use crate::mode::{Mode, ModeChoice};

/// With fewer variables than this, dense linear algebra is the faster whatever a Jacobian's pattern.
pub const FEWEST_SPARSE_VARIABLES: usize = 48;
/// The greatest share of entries at which a large Jacobian counts as sparse.
pub const SPARSE_SHARE: f64 = 0.125;
/// A Jacobian with a greater share in a sample of its columns is not worth a trace.
pub const DENSE_SAMPLE_SHARE: f64 = 0.5;
/// With this many variables, a dense Jacobian would cost far more than a vain look for blocks.
pub const SELDOM_DENSE: usize = 1024;
/// With this many variables for each residual, the trace beats forward passes.
const VARIABLES_PER_TRACED_RESIDUAL: usize = 16;
/// Up to this many variables, hyper-dual passes are the fastest way to a Hessian.
pub const MOST_HYPER_DUAL_VARIABLES: usize = 3;
/// The trace of an objective with more operands than this leaves the cache, and passes are then the
/// faster for up to [`WIDEST`] variables.
pub const LONG_FUNCTION: usize = 1 << 14;
/// Up to this many variables, forward passes replace a tape that does not fit. They then take about ten times
/// as long.
pub const MOST_FALLBACK_VARIABLES: usize = 256;
/// Residuals with more rows than this for each variable are a long table of data.
pub const LONG_TABLE: usize = 1000;

/// In forward mode, a call for second derivatives costs about this many gradients.
pub const GRADIENTS_PER_HESSIAN: u32 = 8;
/// From the trace, a sparse Jacobian costs about this many gradients on the tape.
pub const GRADIENTS_PER_SPARSE_JACOBIAN: u32 = 5;

/// The mode of the first calls.
#[inline]
pub fn choose_mode(
    kind: Kind,
    outputs: usize,
    variables: usize,
    forced: Option<Mode>,
) -> Result<ModeChoice, Error> {
    let (mode, reason) = match (forced, kind) {
        (Some(mode @ Mode::Supplied), _)
        | (Some(mode @ Mode::FiniteDifferences), Kind::Residuals) => {
            return Err(refusal(kind, mode));
        }
        (Some(mode), _) => (mode, "as requested"),
        (None, Kind::Objective) if variables <= WIDEST => (Mode::Forward, "few variables"),
        (None, Kind::Objective) => (
            Mode::Tape,
            "many variables, and too few calls to repay a plan",
        ),
        (None, _) if variables < FEWEST_SPARSE_VARIABLES => (Mode::Forward, "few variables"),
        (None, _) if outputs < variables / VARIABLES_PER_TRACED_RESIDUAL => {
            (Mode::Tape, "few residuals")
        }
        (None, _) => (Mode::Forward, "a dense Jacobian"),
    };
    Ok(ModeChoice { mode, reason })
}

#[cold]
fn refusal(kind: Kind, mode: Mode) -> Error {
    let reason = match kind {
        Kind::Objective => {
            "an `Objective` has no hand-written derivatives; implement `Differentiable`"
        }
        Kind::Residuals => {
            "`Jacobians` differentiates exactly, in `Forward`, `Tape` or `Plan` mode"
        }
    };
    Error::incompatible(format!("`Mode::{mode:?}`"), reason)
}
