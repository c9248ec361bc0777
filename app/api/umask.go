package api

import (
	"errors"
	"io/fs"
	"strings"
)

// withUmask makes a call with own as its umask, unless the request has one. A node of
// release 1 refuses the field before it does anything, and is asked again without,
// unless the umask is meant to keep other users from reading.
func withUmask[T any](req FetchRequest, own *fs.FileMode, call func(FetchRequest) (T, error)) (T, error) {
	if req.Umask != nil {
		return call(req)
	}
	req.Umask = own
	result, err := call(req)
	if req.Umask == nil || *req.Umask&0o004 != 0 {
		return result, err
	}
	if refusal, ok := errors.AsType[*Error](err); ok && refusal.Code == CodeInvalid && strings.Contains(refusal.Message, `unknown field "umask"`) {
		req.Umask = nil
		return call(req)
	}
	return result, err
}
