"""Getting a supernova by name from the public alert brokers ALeRCE and Fink."""
