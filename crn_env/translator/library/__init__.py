"""Python's and NumPy's functions, written again in the Python that compiles.

This code is translated along with the user's, and never run as it stands. A test on a type, such
as `isinstance(x, np.ndarray)`, is settled during translation, and only the arm taken is compiled.
"""
