"""Code for single operations on numbers, arrays and objects."""
