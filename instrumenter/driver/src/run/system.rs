//! What the runner needs of Linux beyond the standard library.
#![allow(unsafe_code)]

use std::fs::{self, File};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::ptr;

/// `runtime/report.c` looks for a socket with this number, whose signal for input and output is this one.
const SOCKET: i32 = 1023;
const MARK: i32 = libc::SIGSEGV;
const F_SETSIG: i32 = 10;
const F_GETSIG: i32 = 11;
/// After this, a faulting program prints its own report.
const PATIENCE: libc::timeval = libc::timeval { tv_sec: 60, tv_usec: 0 };

pub fn second_capabilities() -> u64 {
    // SAFETY: it takes any number.
    unsafe { libc::getauxval(libc::AT_HWCAP2) }
}

/// Leaves a socket for the program that this process is about to become, and has `serve` run on its other end.
///
/// The server is no child of this process and holds none of its files, so neither the program nor whoever waits for
/// it can tell. If it cannot be had on those terms, nothing is started. The process must have no other thread.
pub fn leave_server(serve: impl FnOnce(File)) {
    if adopts_orphans() || is_number_taken() {
        return;
    }
    let Some((ours, theirs)) = marked_pair() else { return };
    // SAFETY: with one thread, a child may do anything. Both end without running this process's exit handlers.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            if libc::setsid() > 0 && libc::fork() == 0 {
                close_all_but(theirs.as_raw_fd());
                // Unwinding would go on in the caller's code.
                drop(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| serve(theirs.into()))));
            }
            libc::_exit(0);
        }
        if child > 0 {
            libc::waitpid(child, ptr::null_mut(), 0);
            libc::dup2(ours.as_raw_fd(), SOCKET);
        }
    }
}

fn adopts_orphans() -> bool {
    let mut is_reaper = 0;
    // SAFETY: it writes one integer.
    unsafe { libc::prctl(libc::PR_GET_CHILD_SUBREAPER, &raw mut is_reaper) };
    is_reaper != 0 || std::process::id() == 1
}

/// An outer runner's socket does not count.
fn is_number_taken() -> bool {
    // SAFETY: it only asks.
    ![-1, MARK].contains(&unsafe { libc::fcntl(SOCKET, F_GETSIG) })
}

/// Each write is one message, so the reports of several processes do not mix.
fn marked_pair() -> Option<(OwnedFd, OwnedFd)> {
    let mut ends = [0; 2];
    // SAFETY: each pointer is to as much as its call uses, and nothing else owns the new descriptors.
    unsafe {
        if libc::socketpair(libc::AF_UNIX, libc::SOCK_SEQPACKET | libc::SOCK_CLOEXEC, 0, ends.as_mut_ptr()) != 0 {
            return None;
        }
        let (patience, size) = (ptr::from_ref(&PATIENCE).cast(), size_of_val(&PATIENCE) as libc::socklen_t);
        libc::setsockopt(ends[0], libc::SOL_SOCKET, libc::SO_RCVTIMEO, patience, size);
        libc::fcntl(ends[0], F_SETSIG, MARK);
        Some((OwnedFd::from_raw_fd(ends[0]), OwnedFd::from_raw_fd(ends[1])))
    }
}

/// Ends the process if it cannot tell which are open.
///
/// # Safety
/// Their owners must never use or drop them.
unsafe fn close_all_but(kept: i32) {
    // SAFETY: the caller is a child that has nothing to clean up.
    let listing = fs::read_dir("/proc/self/fd").unwrap_or_else(|_| unsafe { libc::_exit(0) });
    let open: Vec<i32> = listing.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok()).collect();
    for descriptor in open.into_iter().filter(|&descriptor| descriptor != kept) {
        // SAFETY: as the caller promises.
        unsafe { libc::close(descriptor) };
    }
}
