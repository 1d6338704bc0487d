//! A heap that is ready for a solve. In a short one, the first touch of each page takes a quarter of the time.
//!
//! The program sets the allocator's parameters instead, which a library must not: that would override the host's, and
//! stop them adapting. What is done here raises glibc's thresholds for the whole process just as freeing any large array
//! does, and leaves those that the host has set.

const HUGE_PAGE: usize = 2 << 20;

/// Takes a large block on this thread and gives it back untouched, twice. After the first, glibc serves blocks up to that
/// size from the thread's heap, and keeps them when they are freed. The second stretches that heap, and asks for huge
/// pages behind it. Elsewhere this does nothing.
pub fn prepare() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for _ in 0..2 {
        /// Just under the largest block by which glibc lets its thresholds be raised.
        const RESERVE: usize = 31 << 20;
        let mut block = Vec::<u8>::new();
        if std::hint::black_box(&mut block).try_reserve_exact(RESERVE).is_err() {
            return;
        }
        let skipped = block.as_ptr().align_offset(HUGE_PAGE);
        let (start, length) =
            (block.as_mut_ptr().wrapping_add(skipped), (RESERVE - skipped) / HUGE_PAGE * HUGE_PAGE);
        // SAFETY: the range lies within the block, and this advice changes none of its contents.
        #[allow(unsafe_code)]
        unsafe {
            libc::madvise(start.cast(), length, libc::MADV_HUGEPAGE);
        }
    }
}

/// An untouched block that fills this thread's heap up to its first huge page, so that a small solve gets there too.
pub fn skip_small_pages() -> Vec<u8> {
    /// Larger than the blocks that are served from below the heap's top.
    const PROBE: usize = 1 << 17;
    let probe = std::hint::black_box(Vec::<u8>::with_capacity(PROBE));
    let gap = probe.as_ptr().align_offset(HUGE_PAGE);
    drop(probe);
    std::hint::black_box(Vec::with_capacity(gap))
}
