"""Files to and from a browser, in pieces over the page's own socket.

Panel's ``FileInput`` sends a file as one message, which closes the socket above 20 MB, and ``FileDropper``
and ``FileDownload`` hold whole files in the server's memory. Here each piece waits for the one before it.
"""
