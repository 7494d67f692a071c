"""One series in and out: its checks, its dates, its grid of steps and its periods."""
