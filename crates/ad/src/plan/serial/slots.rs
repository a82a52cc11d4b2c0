//! The numbers that a serial program works on. Bounds checks would take much of its time.
#![allow(unsafe_code)]

use std::marker::PhantomData;

/// The place of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot(pub(super) u32);

/// One number for each slot of a program.
pub struct Slots<'a>(*mut f64, PhantomData<&'a mut [f64]>);

impl<'a> Slots<'a> {
    /// # Safety
    /// Every [`Slot`] that is used on the result must be less than the length of `numbers`.
    #[inline(always)]
    pub unsafe fn new(numbers: &'a mut [f64]) -> Self {
        Self(numbers.as_mut_ptr(), PhantomData)
    }

    #[inline(always)]
    pub fn get(&self, slot: Slot) -> f64 {
        // SAFETY: promised to `new`.
        unsafe { self.0.add(slot.0 as usize).read() }
    }

    #[inline(always)]
    pub fn set(&mut self, slot: Slot, value: f64) {
        // SAFETY: promised to `new`.
        unsafe { self.0.add(slot.0 as usize).write(value) }
    }

    #[inline(always)]
    pub fn add(&mut self, slot: Slot, value: f64) {
        self.set(slot, self.get(slot) + value);
    }
}
