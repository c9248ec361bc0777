package library

import (
	"slices"

	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// SuspendAll has Source give out no share until it is added anew. It returns those that were being served.
func (l *Library) SuspendAll() ([]index.Share, error) {
	l.indexMu.Lock()
	defer l.indexMu.Unlock()
	shares, err := l.index.Shares()
	if err == nil {
		err = l.index.SuspendShares()
	}
	if err != nil {
		return nil, err
	}
	served := Served(shares)
	for _, share := range served {
		l.setSuspended(share.Key, true)
	}
	l.Touch()
	return served, nil
}

// Served returns the shares that are not suspended.
func Served(shares []index.Share) []index.Share {
	return slices.DeleteFunc(slices.Clone(shares), func(share index.Share) bool { return share.Suspended })
}

func (l *Library) setSuspended(key blocks.Key, suspended bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if suspended {
		l.suspended[key] = true
	} else {
		delete(l.suspended, key)
	}
}

func (l *Library) isSuspended(key blocks.Key) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.suspended[key]
}
