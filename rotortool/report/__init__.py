"""What a command counted and measured, and the documents and pictures that are made of that.

`takes` hands in `Observations` for each batch of rows. They are added up as `Tallies`, for many
tracks at once, and end as one `Tally` for each track of a `Report` (`report.py`). A report is then
written as JSON, JUnit XML (`junit.py`), Markdown (`markdown.py`), a plot (`plot.py`) or an HTML
page (`page/`). Nothing here reads a recording or knows its format.
"""
