"""The patient-level rules of USRDS 1998. They are the SQL files in sql/; the modules here give them their settings."""
