-- The choices that sharing changed files again has to repeat.
ALTER TABLE shares ADD COLUMN excluded BLOB NOT NULL DEFAULT x''; -- globs, with a NUL between them
ALTER TABLE shares ADD COLUMN salted INTEGER NOT NULL DEFAULT 0;
