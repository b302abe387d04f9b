"""How things are drawn, whatever they are: style, legends and layers."""
