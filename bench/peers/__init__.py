"""The best alternatives that we could write, for the benchmarks to race against."""
