"""The study file: strict models of its sections, and a reader that reports faults by line."""
