-- Set for a share whose user has asked for what systems put into folders, such as .DS_Store.
ALTER TABLE shares ADD COLUMN with_clutter INTEGER NOT NULL DEFAULT 0;
