"""The nearest series that meet totals over time, sums across series, and bounds."""

from optsmooth.reconciliation.correction import Reconciled, reconcile_arrays
from optsmooth.reconciliation.labelled import reconcile
from optsmooth.reconciliation.requirements import Names, Totals

__all__ = ["Names", "Reconciled", "Totals", "reconcile", "reconcile_arrays"]
