// Package home keeps the folder in which a node lives: where it is, the locks
// that give it one node, the file that tells clients how to reach that node,
// durable writes, and how root deals with the homes of the system service and of
// other users.
package home

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/shoal/shoal/app/api"
)

// IndexFile is the node's database.
const IndexFile = "index.db"

// Locate returns the absolute path of the home: dir if it is given, else
// SHOAL_HOME, else for root that of an enabled system service, else the usual
// place on this system. It creates nothing, and fails if the home's disk is away.
func Locate(dir string) (string, error) {
	if dir == "" {
		dir = os.Getenv("SHOAL_HOME")
	}
	if dir == "" && os.Geteuid() == 0 && System.inUse() {
		dir = System.Home
	}
	if dir == "" {
		user, _ := os.UserHomeDir() // Without one, a variable may still name the place.
		dir = usualPlace(runtime.GOOS, user, os.Getenv)
	}
	if dir == "" {
		return "", &api.Error{Code: api.CodeInvalid, Message: "this user has no home folder; name one for Shoal with --home or SHOAL_HOME"}
	}
	abs, err := filepath.Abs(dir)
	if err != nil {
		return "", Failure("find the home "+dir, err)
	}
	if info, err := os.Stat(abs); err == nil && !info.IsDir() {
		return "", &api.Error{Code: api.CodeInvalid, Message: fmt.Sprintf("the home %s is not a folder; name another with --home or SHOAL_HOME", abs)}
	}
	return abs, checkDisk(abs)
}

func usualPlace(goos, user string, getenv func(string) string) string {
	under := func(base string, names ...string) string {
		if base == "" {
			return ""
		}
		return filepath.Join(base, filepath.Join(names...))
	}
	switch goos {
	case "windows":
		return under(getenv("LOCALAPPDATA"), "Shoal")
	case "darwin":
		return under(user, "Library", "Application Support", "Shoal")
	}
	// The XDG specification says to ignore a relative path.
	if data := getenv("XDG_DATA_HOME"); filepath.IsAbs(data) {
		return under(data, "shoal")
	}
	return under(user, ".local", "share", "shoal")
}

// Create makes the home if it is missing, unless its disk is away, and closes it to other users.
func Create(dir string) error {
	if err := checkDisk(dir); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return Failure("create the home "+dir, err)
	}
	noteDisk(dir)
	info, err := os.Stat(dir)
	switch {
	case err != nil:
		return Failure("open the home "+dir, err)
	case runtime.GOOS == "windows" || info.Mode().Perm()&0o077 == 0:
		return nil
	case info.Mode()&fs.ModeSticky != 0:
		// Closing a folder such as /tmp would lock everyone else out of it.
		return &api.Error{Code: api.CodeInvalid, Message: fmt.Sprintf("%s belongs to all users and cannot be a home; name a folder inside it", dir)}
	}
	if err := os.Chmod(dir, info.Mode().Perm()&0o700); err != nil {
		return Failure("close the home "+dir+" to other users", err)
	}
	return nil
}

// Failure words a file error as "cannot ACTION: cause", with the class that
// the cause calls for.
func Failure(action string, err error) *api.Error {
	code := api.CodeFailed
	if errors.Is(err, fs.ErrPermission) || isDiskRefusal(err) {
		code = api.CodeDisk
	}
	blame := System.blame(err) + blameRoot(err)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return &api.Error{Code: code, Message: fmt.Sprintf("cannot %s: %v%s", action, err, blame)}
}
