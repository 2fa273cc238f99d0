"""What screen and paper share: the signal as displayed, laid out as pages, strips and the trend."""
