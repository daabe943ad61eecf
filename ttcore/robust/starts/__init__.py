"""Starting points for refinement, by linear algebra wherever there is some."""
