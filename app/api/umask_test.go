package api

import (
	"io/fs"
	"testing"
)

func TestANodeOfReleaseOneIsAskedWithoutTheUmaskUnlessThatIsPrivate(t *testing.T) {
	releaseOne := func(req FetchRequest) (FetchResult, error) {
		if req.Umask != nil {
			return FetchResult{}, &Error{Code: CodeInvalid, Message: `the node cannot use the request: json: unknown field "umask"`}
		}
		return FetchResult{}, nil
	}
	for mask, works := range map[fs.FileMode]bool{0o022: true, 0o002: true, 0o027: false, 0o077: false} {
		if _, err := withUmask(FetchRequest{}, &mask, releaseOne); (err == nil) != works {
			t.Errorf("under the umask %03o: %v", mask, err)
		}
	}
}
