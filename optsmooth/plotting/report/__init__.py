"""Reports that can be sent on: one HTML file, a PDF, or a view in a notebook."""

from optsmooth.plotting.report.content import Panel, Report
from optsmooth.plotting.report.output import Reportable, render_report, report_format

__all__ = ["Panel", "Report", "Reportable", "render_report", "report_format"]
