"""Everything that feeds the plug-ins and stores what they return."""
