//! From a report's chain of frame records to the frames that were active, with the help of the unwind tables.

use super::image::Image;
use super::report::{Call, Report};
use gimli::{AArch64, Register};
use std::ops::Range;

pub struct Frame<'a> {
    pub call: &'a Call,
    pub image: Option<&'a Image>,
    /// In the image: the instruction that faulted, or that made the call.
    pub pc: u64,
    pub sp: Option<u64>,
    pub caller_sp: Option<u64>,
    /// It has no frame record, so its caller is missing, and perhaps more.
    pub hides_caller: bool,
}

/// The innermost first.
pub fn frames<'a>(report: &'a Report, image_of: impl Fn(&Call) -> Option<&'a Image>) -> Vec<Frame<'a>> {
    let mut frames: Vec<Frame> = Vec::new();
    let mut is_link_unsaved = None;
    for (index, call) in report.calls.iter().enumerate() {
        if index == 1 && !is_link_unsaved.unwrap_or_else(|| link_names_caller(report, &image_of)) {
            continue;
        }
        let image = image_of(call).filter(|image| index == 0 || image.follows_call(call.offset));
        let pc = call.offset.wrapping_sub(if index == 0 { 0 } else { 4 });
        let sp = frames.last().map_or(Some(report.sp), |callee| callee.caller_sp.filter(|_| !callee.hides_caller));
        let mut frame = Frame { call, image, pc, sp, caller_sp: None, hides_caller: false };
        if let Some(unwinding) = image.and_then(|image| image.unwinding(pc)) {
            let (base, offset) = unwinding.caller_sp;
            frame.caller_sp = frame.register(base).map(|base| base.wrapping_add_signed(offset));
            // A function may save x29 like any other register, and leave the chain as it is.
            let is_chained = |record| frame.caller_sp.is_none_or(|top| top.wrapping_add_signed(record) == call.fp);
            frame.hides_caller = unwinding.has_saved_link && !unwinding.record.is_some_and(is_chained);
            is_link_unsaved = Some(!unwinding.has_saved_link);
        }
        frames.push(frame);
    }
    frames
}

/// Without unwind tables: a function that has made a call has its own code in the link register, and one that has a
/// frame record has the same value there.
fn link_names_caller<'a>(report: &Report, image_of: impl Fn(&Call) -> Option<&'a Image>) -> bool {
    let (at, link) = (&report.calls[0], &report.calls[1]);
    let symbol = |call| image_of(call)?.symbol(call.offset);
    let is_own = at.module == link.module && symbol(at) == symbol(link);
    !is_own && report.calls.get(2).is_none_or(|saved| (&saved.module, saved.offset) != (&link.module, link.offset))
}

impl Frame<'_> {
    pub fn register(&self, register: Register) -> Option<u64> {
        match register {
            AArch64::X29 => Some(self.call.fp),
            AArch64::SP => self.sp,
            _ => None,
        }
    }

    pub fn extent(&self) -> Option<Range<u64>> {
        Some(self.sp?..self.caller_sp?)
    }
}
