"""Files from a browser, in pieces over the page's own socket.

Panel's ``FileInput`` sends a file as one message, which closes the socket above 20 MB, and ``FileDropper``
holds whole files in the server's memory. Here each piece waits for the one before it.
"""
