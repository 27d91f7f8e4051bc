"""A scene as a file: `geometry` draws it through PyVista, and `sheet` adds the lettering."""
