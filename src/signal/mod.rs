//! From waveforms to hits and their features.
