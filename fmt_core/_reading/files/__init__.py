"""What backends share for getting at a file: its bytes, its packing and VTK's readers."""
