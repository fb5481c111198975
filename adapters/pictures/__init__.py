"""Pictures, as SVG or PNG. Importing any module here loads matplotlib."""
