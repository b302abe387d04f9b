"""How things are drawn, whatever they are: style, legends, layers and probability papers."""
