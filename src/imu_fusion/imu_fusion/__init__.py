"""Orientation filters, and the C++ core of every per-sample estimator."""
