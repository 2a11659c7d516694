"""Made-up order flow, for demos, tests and benchmarks."""
