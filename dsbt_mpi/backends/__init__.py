"""Where the arithmetic of a step is done. A back end knows no physics."""
