"""The rules of the game: scenarios, the slot rule, seeds and the yardsticks."""
