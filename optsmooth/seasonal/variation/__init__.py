"""The model of :class:`VariationAdjuster`: a trend and patterns within budgets of variation."""
