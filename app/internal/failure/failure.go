// Package failure turns errors into the codes and words that a user sees.
package failure

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
	"github.com/shoal/shoal/transfer"
)

// classes gives each kind of failure its code and what to try. The first match counts.
var classes = []struct {
	kind error
	code api.Code
	hint string
}{
	{blocks.ErrLink, api.CodeInvalid, ""},
	{blocks.ErrSelection, api.CodeInvalid, ""},
	{blocks.ErrLimit, api.CodeInvalid, "share it in parts, or leave some out with --exclude"},
	{blocks.ErrChanged, api.CodeFailed, "wait until it is complete, or leave it out with --exclude"},
	{blocks.ErrDisturbed, api.CodeFailed, "leave it alone, and fetch again to go on from here"},
	{blocks.ErrDiffers, api.CodeOccupied, "nothing was changed; use --update to replace what differs, --keep-both to add a number to the name, or -o to choose another folder"},
	{blocks.ErrOtherType, api.CodeOccupied, "nothing was changed; move it away, or use --update --delete to replace it and remove all else that the share does not have"},
	{blocks.ErrOccupied, api.CodeOccupied, "nothing was changed; move it away, or choose another folder with -o or another name with --name"},
	{blocks.ErrNoRoom, api.CodeDisk, "make room, or choose another folder with -o"},
	{transfer.ErrUnavailable, api.CodeUnavailable, "check that the sender is online and still shares it, and fetch again to go on from here"},
	{transfer.ErrTooFew, api.CodeUnavailable, "bring a box back, or scatter the share again from a whole copy"},
	{index.ErrDamaged, api.CodeFailed, "run `shoal stop` and try again: the next node keeps the damaged file, and restores the identity, group and shards"},
	{index.ErrNewer, api.CodeFailed, "upgrade Shoal, or use another home with --home"},
}

// Explain is the one place where a failure gets its code and its words. It returns nil or an *api.Error.
func Explain(err error) error {
	if err == nil {
		return nil
	}
	if known, ok := errors.AsType[*api.Error](err); ok {
		return known
	}
	if errors.Is(err, context.Canceled) {
		return &api.Error{Code: api.CodeInterrupted, Message: "interrupted"}
	}
	for _, class := range classes {
		if errors.Is(err, class.kind) {
			return withHint(&api.Error{Code: class.code, Message: err.Error()}, class.hint)
		}
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		explained := home.Failure(verb(pathErr.Op)+" "+pathErr.Path, pathErr)
		if errors.Is(err, syscall.ENOSPC) {
			explained.Code = api.CodeDisk
			return withHint(explained, "make room and run the same command again; what is done so far is kept")
		}
		return explained
	}
	return &api.Error{Code: api.CodeFailed, Message: err.Error()}
}

// verb turns the name of a system call into a word.
func verb(op string) string {
	switch op {
	case "mkdir":
		return "create"
	case "stat", "lstat", "openat":
		return "open"
	}
	return op
}

func withHint(err *api.Error, hint string) *api.Error {
	if hint != "" {
		err.Message += "; " + hint
	}
	return err
}

// Invalid refuses a request that cannot be carried out as it stands.
func Invalid(format string, args ...any) error {
	return &api.Error{Code: api.CodeInvalid, Message: fmt.Sprintf(format, args...)}
}

// ExplainScan is Explain for a failure to read what is to be shared.
func ExplainScan(err error) error {
	pathErr, ok := errors.AsType[*fs.PathError](err)
	switch {
	case !ok:
		return Explain(err)
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		return Invalid("cannot share %s: there is no such file or folder", pathErr.Path)
	}
	return withHint(home.Failure("read "+pathErr.Path, pathErr), "make it readable, or leave it out with --exclude")
}
