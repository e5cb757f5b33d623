"""The QC page: figures from arrays and plain records. Knows no files and no job.

Only `page` and the modules that it draws with load matplotlib.
"""
