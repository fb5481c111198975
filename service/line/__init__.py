"""One running line: its journal, what goes into it, and the advice that comes out."""
