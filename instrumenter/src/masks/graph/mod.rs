#![allow(dead_code)]
pub mod cfg;
pub mod ids;
