//! Settings of the system's allocator.

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, which asks Linux for huge pages behind large blocks. Reading the rows of a large factor
/// at random otherwise spends most of its time on translating addresses.
struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// Ends the program with a message where it would abort. Nothing here may allocate.
fn checked(block: *mut u8) -> *mut u8 {
    #[cfg(unix)]
    if block.is_null() {
        const MESSAGE: &str = "error: the system gave no more memory; raise its limit (ulimit -v), or lower --threads or --memory-limit\n";
        // SAFETY: the message is as long as is said, and neither call touches the allocator.
        unsafe {
            libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
            libc::_exit(crate::report::BAD_INPUT.into());
        }
    }
    block
}

fn advised(block: *mut u8, bytes: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let skipped = block.align_offset(HUGE_PAGE);
        if bytes >= 2 * HUGE_PAGE && !block.is_null() {
            let length = (bytes - skipped) / HUGE_PAGE * HUGE_PAGE;
            // SAFETY: the range lies within the block, and this advice changes none of its contents.
            unsafe { libc::madvise(block.wrapping_add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
        }
    }
    let _ = bytes;
    checked(block)
}

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        checked(unsafe { System.realloc(block, layout, bytes) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

/// Has glibc keep the matrices that an iteration frees for the next one. By default it hands them back
/// to the system, and a tenth of the time goes to page faults.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` takes two integers, and no other thread exists yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 1 << 30);
        libc::mallopt(libc::M_TOP_PAD, 4 << 20);
    }
}
