"""The QC page and the comparison: what a run collects for them, and the drawing. Knows no job.

A run takes `notes` on every piece. From them come the survey's `sections`, the `curves` and the
`shortlist` of gathers, whose traces are `snapshots`. `figures` describes what to draw as `plots`.
`page` and `comparison` embed those in HTML, where the scripts beside them draw them; `pictures`
draws them as PNG files.
"""
