"""What the input shows before any fit: its noise, its spectra, and a reference model."""
