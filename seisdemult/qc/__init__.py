"""Quality control: what a run collects, the figures, and the pages. Knows no files and no job.

A run measures `symptoms` of harm and takes `notes` on every piece. From the notes come the `near`
traces' section, the `curves` and the `shortlist` of gathers, whose traces are `snapshots`.
`figures` describes what to draw as `plots`. `page` and `comparison` embed those in HTML, where the
scripts beside them draw them; `pictures` draws them as PNG files.
"""
