"""The thermal model: conduction in every body, contact between them, convection and radiation."""
