"""The Holter report: a first page to sign, strips by severity, the diary, and the hours."""
