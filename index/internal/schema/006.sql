-- Downloads are told apart by their choice of files too. SQLite cannot change a
-- table's key, so the rows move to a new table, in their order.
CREATE TABLE downloads_by_selection (
  id        BLOB NOT NULL,
  dir       BLOB NOT NULL,
  name      BLOB NOT NULL,
  selection TEXT NOT NULL, -- the request's [only, pick] as JSON, or empty for all files
  stage     INTEGER NOT NULL,
  request   TEXT NOT NULL,
  partial   BLOB NOT NULL, -- the path under which it grows, or empty
  path      BLOB NOT NULL, -- where it has arrived, or empty
  code      TEXT NOT NULL,
  failure   BLOB NOT NULL,
  size      INTEGER NOT NULL,
  done      INTEGER NOT NULL,
  map       TEXT NOT NULL,
  manifest  INTEGER REFERENCES manifests, -- while it has a partial
  UNIQUE (id, dir, name, selection)
);

-- A finished download has kept no request, and counts as one of all files.
INSERT INTO downloads_by_selection
SELECT id, dir, name,
  CASE
    WHEN NOT json_valid(request) THEN ''
    WHEN json_extract(request, '$.only', '$.pick') = '[null,null]' THEN ''
    ELSE json_extract(request, '$.only', '$.pick')
  END,
  stage, request, partial, path, code, failure, size, done, map, manifest
FROM downloads ORDER BY rowid;

DROP TABLE downloads;
ALTER TABLE downloads_by_selection RENAME TO downloads;
CREATE INDEX downloads_by_manifest ON downloads (manifest);
