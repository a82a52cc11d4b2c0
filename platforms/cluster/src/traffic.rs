//! Counts the bytes in this process's collective calls, through MPI's profiling interface.

// Each function replaces the library's, and hands its arguments on unchanged.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicUsize, Ordering};

use talweg::mpi::ffi::{self, MPI_Comm, MPI_Datatype, MPI_Op};

static BYTES: AtomicUsize = AtomicUsize::new(0);
static CALLS: AtomicUsize = AtomicUsize::new(0);

/// The bytes that this process has put in or been broadcast, and the calls, since it last asked.
pub fn take() -> [usize; 2] {
    [&BYTES, &CALLS].map(|count| count.swap(0, Ordering::Relaxed))
}

macro_rules! counted {
    ($name:ident, $inner:ident, $count:ident * $kind:ident, $($argument:ident: $type:ty),*) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $type),*) -> c_int {
            let mut size = 0;
            unsafe { ffi::MPI_Type_size($kind, &mut size) };
            BYTES.fetch_add($count as usize * size as usize, Ordering::Relaxed);
            CALLS.fetch_add(1, Ordering::Relaxed);
            unsafe { ffi::$inner($($argument),*) }
        }
    };
}

counted!(MPI_Allreduce, PMPI_Allreduce, count * kind,
    from: *const c_void, to: *mut c_void, count: c_int, kind: MPI_Datatype, op: MPI_Op, all: MPI_Comm);
counted!(MPI_Reduce, PMPI_Reduce, count * kind,
    from: *const c_void, to: *mut c_void, count: c_int, kind: MPI_Datatype, op: MPI_Op, root: c_int,
    all: MPI_Comm);
counted!(MPI_Bcast, PMPI_Bcast, count * kind,
    buffer: *mut c_void, count: c_int, kind: MPI_Datatype, root: c_int, all: MPI_Comm);
counted!(MPI_Allgather, PMPI_Allgather, count * kind,
    from: *const c_void, count: c_int, kind: MPI_Datatype, to: *mut c_void, each: c_int,
    each_kind: MPI_Datatype, all: MPI_Comm);
