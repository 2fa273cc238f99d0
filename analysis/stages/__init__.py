"""The passes over the samples. Each fills in some of the beat table, and is cached by itself."""
