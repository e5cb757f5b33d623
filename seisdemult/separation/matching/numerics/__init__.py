"""The filters, linear algebra and statistics that the stages share."""
