"""Many runs of one match: playing them, their result and its statistics."""
