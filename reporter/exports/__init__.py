"""Tables for analysts, written as the run goes."""
