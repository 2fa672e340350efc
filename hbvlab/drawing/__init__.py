"""A picture as data, and its two renderers: SVG and Matplotlib."""
