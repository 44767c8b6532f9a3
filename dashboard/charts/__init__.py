"""Draws a chart or a table: live in the page, as a file for a paper, or as a HoloViews object."""
