"""What is drawn: results and data as series, and their labels."""
