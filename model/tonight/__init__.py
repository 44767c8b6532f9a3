"""The list for a night: which supernovae are about to fall, and which have done something unexpected."""
