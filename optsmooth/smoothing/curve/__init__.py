"""The fit as a function: its values between the dates, its derivatives, and their bands."""
