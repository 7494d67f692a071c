"""What a fitted model does with other data: ``appending`` and ``transforming`` share one filter."""
