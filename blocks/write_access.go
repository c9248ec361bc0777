package blocks

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"runtime"

	"github.com/shoal/shoal/blocks/internal/disk"
)

// This file says who may read and change what a download writes. A disk that
// has no modes or owners refuses to set them, which is never an error.

// probe describes a new file or folder in dir, which it deletes again. The umask does not
// tell as much: a default ACL can decide the mode, and a mount's options the owner too.
func probe(dir *os.Root, folder bool) (fs.FileInfo, error) {
	name := rand.Text() + partialSuffix
	if folder {
		if err := dir.Mkdir(name, 0o777); err != nil {
			return nil, err
		}
		info, err := dir.Lstat(name)
		return info, errors.Join(err, dir.Remove(name))
	}
	file, err := dir.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	return info, errors.Join(err, file.Close(), dir.Remove(name))
}

// isOwn reports whether something belongs to whoever owns the files that this user makes here.
func (p *partial) isOwn(info fs.FileInfo) bool {
	owner := disk.OwnerOf(info).User
	if owner == os.Geteuid() {
		return true
	}
	usual, err := p.usualFile()
	return err == nil && disk.OwnerOf(usual).User == owner
}

// isResumable reports whether a download may write to something that it finds. Another
// owner could change it once it is verified, and a second link may be a file that matters.
func (p *partial) isResumable(info fs.FileInfo) bool {
	return p.isOwn(info) && (info.IsDir() || disk.Links(info) <= 1)
}

// isPlanted reports whether another user has put something into a folder such as /tmp,
// where its name says nothing about who may be trusted with the share.
func (p *partial) isPlanted(info fs.FileInfo) bool {
	const openToAll = fs.ModeSticky | 0o002
	dir, err := p.dir.Stat(".")
	return err == nil && dir.Mode()&openToAll == openToAll && disk.OwnerOf(info).User != disk.OwnerOf(dir).User && !p.isOwn(info)
}

// makePrivate shuts other users out of the partial.
func (p *partial) makePrivate() {
	if info, err := p.dir.Lstat(p.name); err == nil && info.Mode()&0o077 != 0 {
		_ = p.dir.Chmod(p.name, info.Mode()&^0o077)
	}
}

// giveUsualMode gives the partial the mode of any new file or folder beside it.
func (p *partial) giveUsualMode(executable bool) error {
	if runtime.GOOS == "windows" {
		return nil // it has inherited its folder's permissions
	}
	usual, err := probe(p.dir, p.manifest.root.folder)
	if err != nil {
		return pathError("write", p.dir.Name(), err)
	}
	mode := p.umask.mode(usual.Mode())
	if !usual.IsDir() {
		mode = withExecutable(mode, executable)
	}
	_ = p.dir.Chmod(p.name, mode)
	return nil
}

// inheritAccess lets nobody use the file at path who could not use the old one that it replaces.
func (p *partial) inheritAccess(cursor *disk.Cursor, path string, old fs.FileInfo, executable bool) {
	dir, name, err := cursor.Seek(path)
	if err != nil {
		return // the rename says what is wrong
	}
	perm, group := old.Mode().Perm(), disk.OwnerOf(old).Group
	if !p.isOwn(old) { // its owner does not get to say who may change this user's file
		if usual, err := p.usualFile(); err == nil {
			perm &= p.umask.mode(usual.Mode()).Perm()
		}
	}
	if fresh, err := dir.Lstat(name); err == nil && disk.OwnerOf(fresh).Group != group && dir.Lchown(name, -1, group) != nil {
		perm &= 0o707 | perm&0o007<<3 // the group that it has instead may do what anyone could
	}
	_ = dir.Chmod(name, withExecutable(perm, executable))
}

// setExecutable sets or clears the executable bits of a file.
func setExecutable(cursor *disk.Cursor, path string, executable bool) {
	dir, name, err := cursor.Seek(path)
	if err != nil {
		return
	}
	if info, err := dir.Lstat(name); err == nil && isExecutable(info) != executable {
		_ = dir.Chmod(name, withExecutable(info.Mode().Perm(), executable))
	}
}

// withExecutable lets those who may read a file run it, or nobody.
func withExecutable(perm fs.FileMode, executable bool) fs.FileMode {
	if perm &^= 0o111; executable {
		perm |= perm & 0o444 >> 2
	}
	return perm
}
