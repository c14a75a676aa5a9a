"""The slot rules, which decide what gets through. Each is one file."""
