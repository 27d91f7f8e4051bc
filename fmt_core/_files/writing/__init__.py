"""Writing tables and meshes, whole or not at all."""
