"""What the data choose: the amount, and the weights of an adaptive variation."""
