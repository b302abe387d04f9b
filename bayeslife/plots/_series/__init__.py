"""What is drawn: results and data as series, their parts, and their labels."""
