"""The functions and classes that `whalemse` makes public."""
