"""A fit as one HTML file that opens offline. It has no script, and its charts are inline SVG."""
