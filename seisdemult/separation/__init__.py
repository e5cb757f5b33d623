"""One gather, arrays in and arrays out."""
