//! Many short lists in one allocation.

/// Lists, end to end.
#[derive(Default)]
pub struct Lists<T> {
    starts: Vec<usize>,
    entries: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// Sorts into `count` lists the entries that `each` hands over, each with the number of its list. `each` is
    /// called twice.
    pub fn sorted(count: usize, mut each: impl FnMut(&mut dyn FnMut(usize, T))) -> Self {
        let mut starts = vec![0; count + 2];
        each(&mut |list, _| starts[list + 2] += 1);
        for list in 0..count {
            starts[list + 2] += starts[list + 1];
        }
        let mut entries = vec![T::default(); starts[count + 1]];
        each(&mut |list, entry| {
            entries[starts[list + 1]] = entry;
            starts[list + 1] += 1;
        });
        starts.pop();
        Self { starts, entries }
    }

    pub fn push(&mut self, list: &[T]) {
        if self.starts.is_empty() {
            self.starts.push(0);
        }
        self.entries.extend_from_slice(list);
        self.starts.push(self.entries.len());
    }

    pub fn count(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    #[inline]
    pub fn get(&self, list: usize) -> &[T] {
        &self.entries[self.starts[list]..self.starts[list + 1]]
    }

    /// Where each list begins, followed by the total; and the entries.
    pub fn parts(&self) -> (&[usize], &[T]) {
        (&self.starts, &self.entries)
    }
}
