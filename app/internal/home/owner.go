package home

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
)

// otherOwner returns the user whose home dir is, if this process is root's and that user is
// another. A home that is yet to be made is for the owner of the folder that will hold it.
func otherOwner(dir string) (owner account, is bool) {
	if os.Geteuid() != 0 {
		return account{}, false
	}
	// Root's own node may live in a folder that is another's, such as a container's volume.
	if info, err := os.Lstat(filepath.Join(dir, IndexFile)); err == nil && info.Mode().IsRegular() && ownerOf(info).uid == 0 {
		return account{}, false
	}
	info, err := os.Stat(dir)
	for errors.Is(err, fs.ErrNotExist) && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
		info, err = os.Stat(dir)
	}
	if err != nil {
		return account{}, false
	}
	owner = ownerOf(info)
	if u, err := user.LookupId(strconv.Itoa(owner.uid)); err == nil {
		if gid, err := strconv.Atoi(u.Gid); err == nil {
			owner.gid = gid // a folder that root has handed over often keeps root's group
		}
	}
	return owner, owner.uid != 0
}

// IsAnothers reports whether this process is root's, and dir the home of another user.
func IsAnothers(dir string) bool {
	_, is := otherOwner(dir)
	return is
}

// AsOwner runs work, which touches the home at dir. If root does so in another user's
// home, work has that user's file permissions, so that what it creates is theirs.
func AsOwner[T any](dir string, work func() (T, error)) (result T, err error) {
	owner, is := otherOwner(dir)
	if !is {
		return work()
	}
	err = owner.run(func() (err error) {
		result, err = work()
		return err
	})
	return result, err
}

// BecomeOwner makes this process that of the home's owner for good, if IsAnothers holds.
func BecomeOwner(dir string) error {
	owner, is := otherOwner(dir)
	if !is {
		return nil
	}
	err := owner.become()
	if u, errUser := user.LookupId(strconv.Itoa(owner.uid)); err == nil && errUser == nil {
		err = os.Setenv("HOME", u.HomeDir)
	}
	if err != nil {
		return Failure("act as the user "+userName(owner.uid), err)
	}
	return nil
}

// groups returns the further groups that the user is in.
func (a account) groups() (gids []int) {
	u, err := user.LookupId(strconv.Itoa(a.uid))
	if err != nil {
		return nil
	}
	ids, _ := u.GroupIds() // fewer groups give fewer rights
	for _, id := range ids {
		if gid, err := strconv.Atoi(id); err == nil {
			gids = append(gids, gid)
		}
	}
	return gids
}

// blameRoot says how to get back a file that root has left in a user's home, if err is about one.
func blameRoot(err error) string {
	pathErr, ok := errors.AsType[*fs.PathError](err)
	if !ok || !errors.Is(err, fs.ErrPermission) {
		return ""
	}
	dir := filepath.Dir(pathErr.Path)
	file, errFile := os.Lstat(pathErr.Path)
	folder, errFolder := os.Stat(dir)
	_, errLock := os.Lstat(filepath.Join(dir, turnLock))
	if errors.Join(errFile, errFolder, errLock) != nil || ownerOf(file).uid != 0 || ownerOf(folder).uid == 0 {
		return ""
	}
	return fmt.Sprintf("; it belongs to root, so hand the home's files back with `sudo chown -R %s %q`", userName(ownerOf(folder).uid), dir)
}
