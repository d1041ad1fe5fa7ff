"""How far the press moves in each increment, how long that takes, and what ends a stroke."""
