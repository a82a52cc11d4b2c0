//! Temporary scalars for code that has only `&self`, without an allocation at each call.

use std::any::Any;
use std::cell::RefCell;

use num_traits::Zero;

use crate::memory::ensure_fits;

/// This many scalars go on the stack.
const ON_STACK: usize = 8;

thread_local! {
    /// Idle buffers, each a `Vec` of one scalar type. While the thread is being torn down the pool
    /// is gone, and buffers are simply freed.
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
        give_back(buffer);
    }
    result
}

/// Likewise, unless they do not fit in memory.
#[inline]
pub fn try_with_zeros<S: Copy + Zero + 'static, T>(
    count: usize,
    body: impl FnOnce(&mut [S]) -> T,
) -> Option<T> {
    (count <= ON_STACK || has_room::<S>(count)).then(|| with_zeros(count, body))
}

/// Runs `body` on a slice of the `items`.
pub fn with_collected<S: Copy + Zero + 'static, T>(
    items: impl IntoIterator<Item = S>,
    body: impl FnOnce(&[S]) -> T,
) -> T {
    let mut buffer = take::<S>(0);
    buffer.extend(items);
    let result = body(&buffer);
    give_back(buffer);
    result
}

#[inline]
fn give_back(buffer: Box<dyn Any>) {
    let _ = POOL.try_with(|pool| pool.borrow_mut().push(buffer));
}

/// Whether `count` scalars fit in an idle buffer or in memory. Idle buffers are freed to make room.
pub fn has_room<S: 'static>(count: usize) -> bool {
    let is_held = POOL.try_with(|pool| {
        let pool = pool.borrow();
        let buffer = pool.iter().find_map(|idle| idle.downcast_ref::<Vec<S>>());
        buffer.is_some_and(|buffer| buffer.capacity() >= count)
    });
    let fits = || ensure_fits("", count, size_of::<S>() / size_of::<f64>(), "").is_ok();
    is_held == Ok(true) || fits() || {
        let _ = POOL.try_with(RefCell::take);
        fits()
    }
}

#[allow(clippy::box_collection)] // The box is what the pool holds.
fn take<S: Copy + Zero + 'static>(count: usize) -> Box<Vec<S>> {
    let idle = POOL.try_with(|pool| {
        let mut pool = pool.borrow_mut();
        let index = pool.iter().position(|buffer| buffer.is::<Vec<S>>())?;
        pool.swap_remove(index).downcast::<Vec<S>>().ok()
    });
    let mut buffer: Box<Vec<S>> = idle.ok().flatten().unwrap_or_default();
    buffer.clear();
    buffer.reserve_exact(count);
    buffer.resize(count, S::zero());
    buffer
}
