//! Surviving a page of a mapped file that cannot be read.
//!
//! The system reports such a page with `SIGBUS`. The handler here puts a page of zeros in its place
//! and notes that on the mapping's watch, and the read goes on. A handler may not lock or allocate,
//! so the watches are atomics in a list that only grows, and whose entries are used again.

use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::{iter, mem, ptr};

#[derive(Debug, Default)]
struct Entry {
    is_taken: AtomicBool,
    /// Odd while `start` and `end` are being changed, and higher after each change.
    version: AtomicUsize,
    start: AtomicUsize,
    end: AtomicUsize,
    has_struck: AtomicBool,
    next: OnceLock<&'static Entry>,
}

impl Entry {
    fn set(&self, start: usize, end: usize) {
        self.version.fetch_add(1, SeqCst);
        self.start.store(start, SeqCst);
        self.end.store(end, SeqCst);
        self.version.fetch_add(1, SeqCst);
    }

    /// An entry that is being changed has no readers, so no fault can be in it.
    fn contains(&self, address: usize) -> bool {
        let version = self.version.load(SeqCst);
        let range = self.start.load(SeqCst)..self.end.load(SeqCst);
        version.is_multiple_of(2)
            && self.version.load(SeqCst) == version
            && range.contains(&address)
    }
}

/// What the handler needs. It is set before the handler is installed.
struct Handler {
    page_bytes: usize,
    previous: libc::sigaction,
    first: &'static Entry,
}

static HANDLER: OnceLock<Handler> = OnceLock::new();

/// Keeps one mapping readable for as long as it lives.
pub(super) struct Watch(&'static Entry);

impl Watch {
    /// # Safety
    /// `mapping` must be a read-only mapping that starts at a page, that nothing else has a part
    /// in, and that outlives the watch: the handler maps other pages over it.
    pub unsafe fn new(mapping: &[u8]) -> Self {
        let mut entry = install().first;
        while entry.is_taken.swap(true, SeqCst) {
            entry = entry.next.get_or_init(|| Box::leak(Box::default()));
        }
        let range = mapping.as_ptr_range();
        entry.has_struck.store(false, SeqCst);
        entry.set(range.start.addr(), range.end.addr());
        Self(entry)
    }

    pub fn has_struck(&self) -> bool {
        self.0.has_struck.load(SeqCst)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.0.set(0, 0);
        self.0.is_taken.store(false, SeqCst);
    }
}

impl std::fmt::Debug for Watch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Watch").field(&self.has_struck()).finish()
    }
}

type Action = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

fn install() -> &'static Handler {
    static INSTALLED: OnceLock<()> = OnceLock::new();
    // SAFETY: zeros are a valid `sigaction`, and both calls only report.
    let handler = HANDLER.get_or_init(|| unsafe {
        let mut previous = mem::zeroed();
        libc::sigaction(libc::SIGBUS, ptr::null(), &mut previous);
        Handler {
            page_bytes: libc::sysconf(libc::_SC_PAGESIZE) as usize,
            previous,
            first: Box::leak(Box::default()),
        }
    });
    // SAFETY: `on_bus_error` has the signature that `SA_SIGINFO` asks for, and its state is set.
    INSTALLED.get_or_init(|| unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = on_bus_error as Action as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &action, ptr::null_mut());
    });
    handler
}

extern "C" fn on_bus_error(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    let Some(handler) = HANDLER.get() else { return };
    // SAFETY: the system passes a valid `info`. If a process sent the signal, the address is just
    // some number, and the code is not positive.
    let (is_fault, address) = unsafe { ((*info).si_code > 0, (*info).si_addr()) };
    let mut entries = iter::successors(Some(handler.first), |entry| entry.next.get().copied());
    if is_fault && let Some(entry) = entries.find(|entry| entry.contains(address.addr())) {
        entry.has_struck.store(true, SeqCst);
        let page = address.map_addr(|address| address - address % handler.page_bytes);
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
        // SAFETY: the page is in a watched mapping, which the faulting thread has borrowed and so
        // keeps alive. Any value is a valid byte, and unmapping the whole takes this page with it.
        if unsafe { libc::mmap(page, handler.page_bytes, libc::PROT_READ, flags, -1, 0) } == page {
            return;
        }
        say(b"a node's file cannot be read: its disk has failed, or it was cut short\n");
    }
    pass_on(&handler.previous, signal, info, context);
}

fn say(line: &[u8]) {
    // SAFETY: the pointer and the length are those of one slice.
    unsafe { libc::write(libc::STDERR_FILENO, line.as_ptr().cast(), line.len()) };
}

/// Does what would have been done without our handler.
fn pass_on(
    previous: &libc::sigaction,
    signal: c_int,
    info: *mut libc::siginfo_t,
    context: *mut c_void,
) {
    // SAFETY: `previous` came from the system. Unless it is one of the two constants, it holds a
    // function, whose signature its flags give.
    unsafe {
        match previous.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::sigaction(signal, previous, ptr::null_mut());
                libc::raise(signal);
            }
            action if previous.sa_flags & libc::SA_SIGINFO != 0 => {
                mem::transmute::<usize, Action>(action)(signal, info, context);
            }
            action => mem::transmute::<usize, extern "C" fn(c_int)>(action)(signal),
        }
    }
}
