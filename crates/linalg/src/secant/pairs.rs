/// The doubles in a cache line.
const LINE: usize = 8;

/// A ring of (s, y, ρ = 1/sᵀy), numbered from the oldest.
///
/// One slot is spare, so that a new pair can be judged before the oldest is lost.
#[derive(Debug)]
pub(super) struct Pairs {
    n: usize,
    /// The distance from an s to its y. A slot is twice this, with ρ last.
    stride: usize,
    /// Where the first slot begins, so that vectors start on cache lines.
    offset: usize,
    data: Vec<f64>,
    slots: usize,
    oldest: usize,
    len: usize,
}

impl Pairs {
    pub fn new(n: usize, memory: usize) -> Self {
        // An odd number of lines keeps the vectors from sharing cache sets.
        let stride = if n < LINE {
            n + 1
        } else {
            ((n + 1).div_ceil(LINE) | 1) * LINE
        };
        let slots = memory + 1;
        let data = vec![0.0; 2 * stride * slots + LINE];
        let offset = data
            .as_ptr()
            .align_offset(LINE * size_of::<f64>())
            .min(LINE);
        Self {
            n,
            stride,
            offset,
            data,
            slots,
            oldest: 0,
            len: 0,
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// The slot of pair `k`, which stays the same for as long as the pair is held.
    #[inline(always)]
    pub fn slot(&self, k: usize) -> usize {
        let slot = self.oldest + k;
        if slot < self.slots {
            slot
        } else {
            slot - self.slots
        }
    }

    #[inline(always)]
    fn start(&self, k: usize) -> usize {
        self.offset + 2 * self.stride * self.slot(k)
    }

    /// The first `n` entries of s and y, and ρ, for pair `k`.
    #[inline(always)]
    pub fn get(&self, k: usize, n: usize) -> (&[f64], &[f64], f64) {
        let slot = &self.data[self.start(k)..][..2 * self.stride];
        let (s, y) = slot.split_at(self.stride);
        (&s[..n], &y[..n], y[self.stride - 1])
    }

    /// Where the next s and y are to be written.
    #[inline]
    pub fn spare(&mut self) -> (&mut [f64], &mut [f64]) {
        let start = self.start(self.len);
        let (s, y) = self.data[start..].split_at_mut(self.stride);
        (&mut s[..self.n], &mut y[..self.n])
    }

    /// Makes the spare pair the newest.
    #[inline]
    pub fn keep_spare(&mut self, rho: f64) {
        let last = self.start(self.len) + 2 * self.stride - 1;
        self.data[last] = rho;
        if self.len + 1 < self.slots {
            self.len += 1;
        } else {
            self.oldest = self.slot(1);
        }
    }
}
