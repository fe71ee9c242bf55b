//! End-to-end tests, campaigns and benchmarks of colorstack.
