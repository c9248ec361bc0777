package message

import (
	"bytes"
	"slices"
)

const (
	// MaxCalls is how many calls a mailbox holds, and maxCallSize how long each may be.
	MaxCalls    = 12
	maxCallSize = 81
)

// Mailbox is a list of sealed calls, the oldest first.
type Mailbox [][]byte

// Has reports whether a call is in the mailbox.
func (m Mailbox) Has(call []byte) bool {
	return slices.ContainsFunc(m, func(other []byte) bool { return bytes.Equal(other, call) })
}

// With returns the mailbox with one more call, in place of the oldest if it is full.
func (m Mailbox) With(call []byte) Mailbox {
	return append(slices.Clone(m[max(len(m)+1-MaxCalls, 0):]), call)
}

// Encode returns the mailbox as the value of a Mainline item.
func (m Mailbox) Encode() []byte {
	out := []byte{version, byte(len(m))}
	for _, call := range m {
		out = appendField(out, call)
	}
	return out
}

// ParseMailbox undoes Encode.
func ParseMailbox(value []byte) (m Mailbox, err error) {
	in := reader{rest: value}
	in.failed = in.byte() != version
	for range in.count(MaxCalls) {
		m = append(m, in.field())
		in.failed = in.failed || len(m[len(m)-1]) > maxCallSize
	}
	if in.failed {
		return nil, ErrMalformed
	}
	return m, nil
}
