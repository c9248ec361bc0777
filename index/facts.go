package index

import (
	"crypto/rand"
	"database/sql"
	"errors"
	"net/netip"
	"time"
)

// Secret returns the secret of that name, which is drawn when it is first asked for.
func (x *Index) Secret(name string) (secret [32]byte, err error) {
	err = x.write(func(tx *sql.Tx) error {
		err := tx.QueryRow("SELECT value FROM facts WHERE name = ?", name).Scan(fixed(secret[:]))
		if errors.Is(err, sql.ErrNoRows) {
			_, _ = rand.Read(secret[:]) // it never fails
			_, err = tx.Exec("INSERT INTO facts VALUES (?, ?)", name, secret[:])
		}
		return err
	})
	return secret, err
}

// RenewIdentity draws the secret "identity" anew. It forgets the scatters, which only the
// old one can free, and returns of how many shares they were.
func (x *Index) RenewIdentity() (disowned int, err error) {
	var secret [32]byte
	_, _ = rand.Read(secret[:]) // it never fails
	err = x.write(func(tx *sql.Tx) error {
		if err := tx.QueryRow("SELECT count(DISTINCT key) FROM scatters").Scan(&disowned); err != nil {
			return err
		}
		_, err := tx.Exec("DELETE FROM scatters; INSERT OR REPLACE INTO facts VALUES ('identity', ?)", secret[:])
		return err
	})
	return disowned, err
}

// Fact returns what was remembered under a name, or "".
func (x *Index) Fact(name string) (value string, err error) {
	if err = x.db.QueryRow("SELECT value FROM facts WHERE name = ?", name).Scan(&value); errors.Is(err, sql.ErrNoRows) {
		return "", nil
	}
	return value, x.fault(err)
}

// SetFact remembers a value under a name. The empty value forgets it.
func (x *Index) SetFact(name, value string) error {
	if value == "" {
		return x.forget(statement("DELETE FROM facts WHERE name = ?", name))
	}
	return x.exec("INSERT OR REPLACE INTO facts VALUES (?, ?)", name, []byte(value))
}

// Contact is a DHT node that is remembered for the next start.
type Contact struct {
	ID   [20]byte
	Addr netip.AddrPort
	Seen time.Time
}

// Contacts returns the remembered contacts, those seen last first.
func (x *Index) Contacts() ([]Contact, error) {
	return collect(x, func(rows *sql.Rows) (c Contact, err error) {
		var addr string
		if err = rows.Scan(fixed(c.ID[:]), &addr, moment{&c.Seen}); err == nil {
			c.Addr, err = netip.ParseAddrPort(addr)
		}
		return c, err
	}, "SELECT id, addr, seen FROM contacts ORDER BY seen DESC")
}

// SetContacts replaces the remembered contacts.
func (x *Index) SetContacts(contacts []Contact) error {
	return x.write(func(tx *sql.Tx) error {
		if _, err := tx.Exec("DELETE FROM contacts"); err != nil {
			return err
		}
		for _, c := range contacts {
			if _, err := tx.Exec("INSERT OR REPLACE INTO contacts VALUES (?, ?, ?)", c.ID[:], c.Addr.String(), c.Seen.UnixMilli()); err != nil {
				return err
			}
		}
		return nil
	})
}
