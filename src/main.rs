//! The `t2p` command: the allocator, and a call into the library.

use std::alloc::{GlobalAlloc, Layout};

use mimalloc::MiMalloc;

/// mimalloc, with a failed allocation ending the run as the memory limit does.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// Runs before the runtime's first allocation.
#[cfg(target_os = "linux")]
#[used]
#[unsafe(link_section = ".init_array")]
static BEFORE_MAIN: extern "C" fn() = t2p::cli::postpone_huge_pages;

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() { t2p::cli::allocation_failed() } else { block }
}

// SAFETY: every call goes to mimalloc unchanged, and `granted` never unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { MiMalloc.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}

fn main() {
    t2p::cli::main()
}
