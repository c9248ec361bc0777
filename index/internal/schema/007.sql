-- A suspended share is kept, and not served until it is shared again.
ALTER TABLE shares ADD COLUMN suspended INTEGER NOT NULL DEFAULT 0;

-- The links that were removed or have expired. Their keys do not open them.
CREATE TABLE ended_links (
  key     BLOB PRIMARY KEY,
  expires INTEGER -- from when on it may never work again
) WITHOUT ROWID;

-- The secrets that give bytes a new link in place of the usual one.
CREATE TABLE new_links (
  usual  BLOB PRIMARY KEY, -- the key of the usual link
  secret BLOB NOT NULL
) WITHOUT ROWID;
