//! An allocator that counts. A benchmark opts in with `#[global_allocator]`.

use hubersdp::faer::{Accum, Mat, Par, linalg::matmul::matmul};
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

pub struct Metered;

fn count(layout: Layout) {
    PEAK.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
}

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Metered {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout);
        unsafe { System.alloc(layout) }
    }

    // The default would write the zeros itself, which distorts the times.
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout);
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// The bytes in use now.
pub fn held() -> usize {
    HELD.load(Relaxed)
}

/// The result of `work`, and the most bytes that were in use while it ran.
pub fn peak_during<R>(work: impl FnOnce() -> R) -> (R, usize) {
    PEAK.store(held(), Relaxed);
    (work(), PEAK.load(Relaxed))
}

/// faer's products reserve a buffer for each thread on first use. Its size follows the processor's
/// caches and not the problem, and little of it is ever touched, so it is kept out of the peak.
pub fn reserve_product_buffer() {
    let (a, mut out) = (Mat::<f64>::ones(256, 256), Mat::zeros(256, 256));
    matmul(out.as_mut(), Accum::Replace, &a, &a, 1.0, Par::Seq);
}
