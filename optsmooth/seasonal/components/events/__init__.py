"""Spikes, shifts and shocks: their ``table``, and the ``search`` among ``subsets`` of them."""
