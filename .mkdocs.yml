site_name: optsmooth
theme:
  name: material
  font: false
exclude_docs: figures.py
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            inherited_members: true
            filters: ["!^_"]
            heading_level: 3
nav:
  - Getting started: index.md
  - Smoothing: smoothing.md
  - Choosing a smoother: choosing.md
  - Curves, slopes and bands: curves.md
  - Seasonal adjustment: seasonal.md
  - Zeros and counts: zeros.md
  - Holidays and calendars: calendars.md
  - Running it every month: monthly.md
  - The seasonal model: model.md
  - Adjusting within budgets: variation.md
  - Totals, sums and bounds: reconciliation.md
  - Diagnostics and reports: diagnostics.md
  - Regression: regression.md
  - Dates: dates.md
  - Files: files.md
  - The command: command.md
  - Many series: many-series.md
  - With other libraries: workflows.md
  - Coming from STL, X-13 or hpfilter: coming-from.md
  - Methods: methods.md
  - The projection engine: engine.md
  - The file format: format.md
  - API reference: api.md
  - Benchmarks: benchmarks.md
  - Architecture: architecture.md
