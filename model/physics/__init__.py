"""Published relations between light curves and explosions, and the volume that a survey searches."""
