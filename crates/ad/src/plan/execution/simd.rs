//! Chooses the widest SIMD instructions at run time, so that users need no compiler flags.
#![allow(unsafe_code)]

/// Runs `body`, which must be marked `#[inline(always)]`, compiled for this processor.
#[inline(always)]
pub fn vectorized<T>(body: impl FnOnce() -> T) -> T {
    // pulp offers AVX-512 only through a feature that would recompile all of faer for it too.
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512dq") && is_x86_feature_detected!("avx512vl") {
        #[target_feature(enable = "avx512dq,avx512vl")]
        fn with_avx512<T>(body: impl FnOnce() -> T) -> T {
            body()
        }
        // SAFETY: the processor has these instructions.
        return unsafe { with_avx512(body) };
    }
    pulp::Arch::new().dispatch(body)
}

/// Goes in a loop over chunks, and emits no instruction. Without it the compiler vectorises across
/// the chunks, by gathers and scatters, in place of within each.
#[inline(always)]
pub fn keep_chunks_apart() {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
}
