"""The methods that M+LFBF is compared with: unary filters and windowed matching."""
