"""What the data allow: compression, the noise, the ranks and the verdict."""
