"""The published record tests, with their exact and simulated null distributions."""
