"""Reports that can be sent on: one HTML file, a PDF, or a view in a notebook."""

from optsmooth.plotting.report.content import Panel, Report
from optsmooth.plotting.report.output import Reportable, report_format, write_report

__all__ = ["Panel", "Report", "Reportable", "report_format", "write_report"]
