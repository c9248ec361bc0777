package blocks

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// The kinds of failure. Errors wrap them with the detail.
var (
	// ErrLink means that text is not a usable link.
	ErrLink = errors.New("bad link")
	// ErrSelection means that paths or globs cannot be used as given.
	ErrSelection = errors.New("bad selection")
	// ErrLimit means that a share is past one of the format's limits.
	ErrLimit = errors.New("too large to share")
	// ErrManifest means that a manifest is the one that its ID names, and is
	// malformed or unsafe.
	ErrManifest = errors.New("the share is malformed")
	// ErrMismatch means that bytes are not the ones that their hash names.
	ErrMismatch = errors.New("the bytes do not match their hash")
	// ErrChanged means that a file no longer holds what was hashed.
	ErrChanged = errors.New("changed")
	// ErrOccupied means that something else is at the destination.
	ErrOccupied = errors.New("something else is at the destination")
	// ErrDiffers comes with ErrOccupied when Target.Update would get past it.
	ErrDiffers = errors.New("the destination holds another copy")
	// ErrOtherType comes with ErrOccupied when Target.Delete would get past it.
	ErrOtherType = errors.New("the copy holds an entry of another type")
	// ErrDisturbed means that something else has changed a partial download. A
	// new Writer finds out what is left of it.
	ErrDisturbed = errors.New("the partial download was changed")
	// ErrNoRoom means that a share plainly cannot fit on the disk.
	ErrNoRoom = errors.New("not enough room")
)

// detailedError matches its kind in errors.Is, but prints only its own text.
type detailedError struct {
	kind error
	text string
}

func (e *detailedError) Error() string { return e.text }
func (e *detailedError) Unwrap() error { return e.kind }

// errorOf returns an error of one of the kinds above, with a message of its own.
func errorOf(kind error, format string, args ...any) error {
	return &detailedError{kind: kind, text: fmt.Sprintf(format, args...)}
}

// pathError puts the full path into an error from os.Root, which knows only a part.
func pathError(op, path string, err error) error {
	if err == nil {
		return nil
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	} else if inner, ok := errors.AsType[*os.LinkError](err); ok {
		err = inner.Err
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}
