-- A first-hand notice is this node's own, or has freed a whole shard here. Those that
-- are kept already may be either, and so count as such.
ALTER TABLE notices ADD COLUMN first_hand INTEGER NOT NULL DEFAULT 1;
CREATE INDEX notices_first_hand ON notices (first_hand);
