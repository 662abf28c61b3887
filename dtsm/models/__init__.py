"""What users name: `Model`, its presets, benchmarks and combinations."""
