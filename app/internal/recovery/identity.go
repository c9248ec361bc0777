package recovery

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dustin/go-humanize/english"

	"github.com/shoal/shoal/app/internal/home"
	"github.com/shoal/shoal/app/internal/twins"
	"github.com/shoal/shoal/index"
)

// renewalFile asks for a new identity. A running node cannot change its key, so this waits for the next.
const renewalFile = "new-identity"

// AskForNewIdentity has the home's next node start under a new identity.
func AskForNewIdentity(dir string) error { return home.WriteFile(filepath.Join(dir, renewalFile), nil) }

// renewIfAsked returns words for the user if it has changed the identity.
func renewIfAsked(dir string, x *index.Index) (string, error) {
	request := filepath.Join(dir, renewalFile)
	if _, err := os.Stat(request); errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	disowned, err := x.RenewIdentity()
	if err == nil {
		err = errors.Join(twins.Forget(x), os.Remove(request))
	}
	told := "This home has a new identity, and keeps its shares, group and shards. Links that it gave out may lead to the machine with the old identity; `shoal list --links` has fresh ones."
	if disowned > 0 {
		told += fmt.Sprintf(" The boxes keep and repair the %s that it had scattered, which only the machine with the old identity can now free. To own a scatter here, run `shoal share --scatter` again.",
			english.Plural(disowned, "share", ""))
	}
	return told, err
}
