"""The environments, in PettingZoo's and Gymnasium's forms, and policies that act in them."""
