"""The steps of a fit. Each takes a fit and returns a better one, and the plan picks among them."""
