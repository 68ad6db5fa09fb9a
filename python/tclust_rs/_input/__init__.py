"""From users' frames and options to what the extension takes."""
