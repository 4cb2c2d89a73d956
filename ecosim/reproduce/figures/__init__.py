"""Each paper's figures. A module's `FIGURES` lists its drawings, whose names are the files'."""
