package index

import (
	"database/sql"
	"time"

	"github.com/shoal/shoal/blocks"
)

// EndShare forgets a share, and remembers that its link has ended. Unless expires
// is zero, the link is never to work again from then on.
func (x *Index) EndShare(id blocks.ID, expires time.Time) error {
	key := id.Key()
	return x.forget(func(tx *sql.Tx) error {
		if _, err := tx.Exec("INSERT OR REPLACE INTO ended_links VALUES (?, ?)", key[:], millis(expires)); err != nil {
			return err
		}
		return deleteShare(tx, id)
	})
}

// Ended returns the time that EndShare was given for a link. The error is
// ErrNotFound if the link has never ended, or has been shared since.
func (x *Index) Ended(key blocks.Key) (expires time.Time, err error) {
	err = x.db.QueryRow("SELECT expires FROM ended_links WHERE key = ?", key[:]).Scan(moment{&expires})
	return expires, x.fault(err)
}

// SetLinkSecret stores the secret that salts some bytes' link in place of their usual one.
func (x *Index) SetLinkSecret(usual blocks.Key, secret [32]byte) error {
	return x.exec("INSERT OR REPLACE INTO new_links VALUES (?, ?)", usual[:], secret[:])
}

// LinkSecret returns what SetLinkSecret has stored last, or ErrNotFound.
func (x *Index) LinkSecret(usual blocks.Key) (secret [32]byte, err error) {
	err = x.db.QueryRow("SELECT secret FROM new_links WHERE usual = ?", usual[:]).Scan(fixed(secret[:]))
	return secret, x.fault(err)
}

// SuspendShares suspends every share.
func (x *Index) SuspendShares() error { return x.exec("UPDATE shares SET suspended = 1") }
