"""The benchmark that scripts/bench runs. docs/benchmark.md describes its method."""
