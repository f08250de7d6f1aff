"""One regression of the signal and of its power on the design: ERPs, ERD and ERS, and SSVEPs."""
