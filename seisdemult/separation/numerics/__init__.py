"""The filters, linear algebra and statistics that the first pass and the bounds share."""
