package home

import "io/fs"

// Windows has no root, and a new file takes its permissions from its folder.

func ownerOf(fs.FileInfo) account { return account{} }

func (account) run(work func() error) error { return work() }

func (account) become() error { return nil }
