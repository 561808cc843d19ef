"""Recording files. pipeline.py has the steps, detect.py lists the formats, and each format has its own module."""
