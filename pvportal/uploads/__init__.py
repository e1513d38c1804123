"""Takes in files, keeps them, and reads them into sweeps and other measurements."""
