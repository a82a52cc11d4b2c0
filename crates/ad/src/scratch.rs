//! Temporary scalars for code that has only `&self`, without an allocation at each call.

use std::any::Any;
use std::cell::RefCell;

use num_traits::Zero;

/// This many scalars go on the stack.
const ON_STACK: usize = 8;

thread_local! {
    /// Idle buffers, each a `Vec` of one scalar type.
    static POOL: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// Runs `body` on `count` zeros. Calls may nest.
#[inline]
pub fn with_zeros<S: Copy + Zero + 'static, T>(
    count: usize,
    body: impl FnOnce(&mut [S]) -> T,
) -> T {
    let mut on_stack = [S::zero(); ON_STACK];
    let mut pooled = (count > ON_STACK).then(|| take::<S>(count));
    let result = body(match &mut pooled {
        Some(buffer) => buffer,
        None => &mut on_stack[..count],
    });
    if let Some(buffer) = pooled {
        // While the thread is being torn down the pool is gone, and the buffer is simply freed.
        let _ = POOL.try_with(|pool| pool.borrow_mut().push(buffer));
    }
    result
}

#[allow(clippy::box_collection)] // The box is what the pool holds.
fn take<S: Copy + Zero + 'static>(count: usize) -> Box<Vec<S>> {
    let idle = POOL.try_with(|pool| {
        let mut pool = pool.borrow_mut();
        let index = pool.iter().position(|buffer| buffer.is::<Vec<S>>())?;
        pool.swap_remove(index).downcast::<Vec<S>>().ok()
    });
    let mut buffer = idle.ok().flatten().unwrap_or_default();
    buffer.clear();
    buffer.resize(count, S::zero());
    buffer
}
