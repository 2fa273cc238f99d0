"""ECG over a serial link: recording what arrives, and sending a recording. See docs/live.md."""
