//! Puts free lists back in the order of their addresses, now and then.
//!
//! Blocks are reused in the order in which they died. Each structure that is built and dropped
//! shuffles them further, until every cell of a new list is a cache miss away from the last.

use crate::mapping::Mapping;
use crate::object::{WORD, word};

/// The fewest linked records that are made between two looks at the lists.
const PERIOD: usize = 1 << 15;

/// After a sort, the wait is longer by a record for each block, which bounds its share of the time.
/// If the blocks are too far apart for their order to help, it is longer by this many.
const WAIT_IN_VAIN: usize = 16;

/// How many blocks of a list are looked at. A shorter list is left as it is.
const SAMPLE: usize = 128;

/// A step of at most this many bytes stays near what is in the cache.
const NEAR: usize = 256;

/// How many blocks are taken off a list between two questions about whether to go on.
const PIECE: usize = 1 << 16;

const BITS: usize = u64::BITS as usize;

/// Decides when to sort, within one call.
pub struct Tidier {
    /// Compiled code counts this down as it makes linked records, and asks for a refill at zero.
    pub(crate) countdown: usize,
    pub sorted_blocks: usize,
}

impl Tidier {
    pub const NEW: Self = Self { countdown: PERIOD, sorted_blocks: 0 };

    /// If it is time to, sorts the lists that are shuffled. It fails once `goes_on` is false, and
    /// has then lost some free blocks.
    ///
    /// # Safety
    /// `lists` are free lists whose blocks all lie in `chunks`.
    pub unsafe fn tidy(
        &mut self,
        lists: &mut [usize],
        chunks: &[Mapping],
        goes_on: impl Fn() -> bool,
    ) -> Option<()> {
        if self.countdown > 0 {
            return Some(());
        }
        self.countdown = PERIOD;
        for list in lists {
            // SAFETY: the caller vouches for the list, and the marks are of blocks taken off it.
            unsafe {
                if is_shuffled(*list) {
                    let mut marks = Marks::new(chunks);
                    let blocks = marks.take(list, &goes_on)?;
                    marks.put_back(list, &goes_on)?;
                    self.sorted_blocks += blocks;
                    self.countdown +=
                        (blocks + marks.words()) * if is_shuffled(*list) { WAIT_IN_VAIN } else { 1 };
                }
            }
        }
        Some(())
    }
}

/// Whether the start of a free list often leaps further than a prefetcher can follow.
unsafe fn is_shuffled(mut block: usize) -> bool {
    let mut leaps = 0;
    for _ in 0..SAMPLE {
        if block == 0 {
            return false;
        }
        // SAFETY: a free block starts with the link to the next.
        let next = unsafe { *word(block) };
        leaps += usize::from(next.abs_diff(block) > NEAR);
        block = next;
    }
    leaps > SAMPLE / 8
}

/// A set of blocks: the chunks by address, with a bit for each word of those that hold any.
struct Marks<'a>(Vec<(&'a Mapping, Vec<u64>)>);

impl<'a> Marks<'a> {
    fn new(chunks: &'a [Mapping]) -> Self {
        let mut chunks: Vec<_> = chunks.iter().map(|chunk| (chunk, Vec::new())).collect();
        chunks.sort_unstable_by_key(|(chunk, _)| chunk.start());
        Self(chunks)
    }

    fn words(&self) -> usize {
        self.0.iter().map(|(_, bits)| bits.len()).sum()
    }

    /// Takes as many blocks off a free list as there is memory to mark, and counts them.
    unsafe fn take(&mut self, list: &mut usize, goes_on: impl Fn() -> bool) -> Option<usize> {
        let (mut block, mut count, mut index) = (std::mem::take(list), 0, 0);
        while block != 0 {
            (count % PIECE != 0 || goes_on()).then_some(())?;
            if block.wrapping_sub(self.0[index].0.start()) >= self.0[index].0.size() {
                index = self.0.partition_point(|(chunk, _)| chunk.start() <= block) - 1;
            }
            let (chunk, bits) = &mut self.0[index];
            if bits.is_empty() {
                let length = chunk.size().div_ceil(WORD * BITS);
                if bits.try_reserve_exact(length).is_err() {
                    break;
                }
                bits.resize(length, 0);
            }
            let position = (block - chunk.start()) / WORD;
            bits[position / BITS] |= 1 << (position % BITS);
            // SAFETY: a free block starts with the link to the next.
            block = unsafe { *word(block) };
            count += 1;
        }
        *list = block;
        Some(count)
    }

    /// Pushes the blocks on the list that they came from, the highest first.
    unsafe fn put_back(&self, list: &mut usize, goes_on: impl Fn() -> bool) -> Option<()> {
        for (chunk, bits) in self.0.iter().rev() {
            goes_on().then_some(())?;
            for (index, mut set) in bits.iter().copied().enumerate().rev() {
                while let Some(bit) = set.checked_ilog2() {
                    set ^= 1 << bit;
                    let block = chunk.start() + (index * BITS + bit as usize) * WORD;
                    // SAFETY: only free blocks are marked, and no list holds them.
                    unsafe { *word(block) = std::mem::replace(list, block) };
                }
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mapping::PAGE;

    /// Links these blocks, tidies the list, and gives what is then on it.
    fn tidied(blocks: &[usize], chunks: &[Mapping], goes_on: bool) -> Option<Vec<usize>> {
        let (mut list, mut tidier) = ([0], Tidier { countdown: 0, ..Tidier::NEW });
        // SAFETY: the blocks are distinct words of the chunks, which nothing else uses.
        unsafe {
            blocks.iter().rev().for_each(|&block| *word(block) = std::mem::replace(&mut list[0], block));
            tidier.tidy(&mut list, chunks, || goes_on)?;
            let next = |&block: &usize| Some(*word(block)).filter(|&next| next != 0);
            Some(std::iter::successors(Some(list[0]), next).collect())
        }
    }

    #[test]
    fn only_a_long_shuffled_list_is_sorted_and_it_keeps_every_block() {
        let chunks = [PAGE, 2 * PAGE, PAGE].map(|size| Mapping::new(size).unwrap());
        let blocks = |chunk: &Mapping| (chunk.start()..chunk.start() + chunk.size()).step_by(3 * WORD);
        let mut rising: Vec<_> = chunks.iter().flat_map(blocks).collect();
        rising.sort_unstable();
        let falling: Vec<_> = rising.iter().copied().rev().collect();
        let mut shuffled = rising.clone();
        shuffled.sort_by_key(|block| block.wrapping_mul(0x9e37_79b9_7f4a_7c15).swap_bytes());

        assert_eq!(tidied(&shuffled, &chunks, true), Some(rising));
        assert_eq!(tidied(&shuffled, &chunks, false), None);
        for left_alone in [&falling, &shuffled[..SAMPLE - 1]] {
            assert_eq!(tidied(left_alone, &chunks, true).as_deref(), Some(left_alone));
        }
    }
}
