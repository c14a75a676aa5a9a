"""What surrounds the machine code as it runs: its memory, and its calls to Python."""
