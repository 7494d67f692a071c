"""Large text files, whose layout is read from a sample of their lines."""
