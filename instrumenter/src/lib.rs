//! Tags stack frames and masks pointers for colorstack.
