"""From files to a Scenario, or to a list of problems."""
