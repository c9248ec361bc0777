package index

import (
	"errors"
	"fmt"
	"os"
	"strings"
)

// ErrDamaged means that the index's file is not a sound database.
var ErrDamaged = errors.New("is damaged")

var errUnsound = errors.New("its pages do not fit together")

// checkedSize is the size up to which an index is read in full without a reason.
const checkedSize = 16 << 20

func isDamage(err error) bool {
	// A header that names an unknown format has no error code of its own.
	return isCorrupt(err) || errors.Is(err, errUnsound) || err != nil && strings.Contains(err.Error(), "unsupported file format")
}

// suspectPath names an empty file which says that a query has met damage.
func (x *Index) suspectPath() string { return x.path + "-suspect" }

// damaged words an error for which isDamage holds, and makes the next Check a full one.
func (x *Index) damaged(cause error) error {
	_ = os.WriteFile(x.suspectPath(), nil, 0o600) // without it, the damage is met again
	return fmt.Errorf("%s %w (%w)", x.path, ErrDamaged, cause)
}

// Check returns an error that wraps ErrDamaged if the index is damaged. To keep starts
// quick, it reads a large index only if a query has met damage since the last Check.
func (x *Index) Check() error {
	_, errSuspect := os.Stat(x.suspectPath())
	if info, err := os.Stat(x.path); err == nil && info.Size() > checkedSize && errSuspect != nil {
		return nil
	}
	if err := x.check("main"); err != nil {
		return x.fault(err)
	}
	_ = os.Remove(x.suspectPath()) // there is hardly ever one
	return nil
}

func (x *Index) check(database string) error {
	var verdict string
	err := x.db.QueryRow("PRAGMA " + database + ".integrity_check(1)").Scan(&verdict)
	if err == nil && verdict != "ok" {
		return errUnsound
	}
	return err
}

// hasBrokenHeader reports whether three bytes differ that are the same in every database.
// The version in such a header means nothing.
func hasBrokenHeader(path string) bool {
	const offset, payloadFractions = 21, "\x40\x20\x20"
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	var found [len(payloadFractions)]byte
	_, err = file.ReadAt(found[:], offset)
	return err == nil && string(found[:]) != payloadFractions
}
