"""From files to a clean signal and its onsets: readers, events, BIDS and stand-ins."""
