"""The parts of `exploit`: the jammers to try, the search among them, and how they are played."""
