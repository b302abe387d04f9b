"""One self-contained HTML page on a fit, an estimate or a comparison."""
