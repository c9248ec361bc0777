package disk

import (
	"context"
	"os"

	"golang.org/x/sync/errgroup"
)

// SyncEach makes top and the listed files and folders in it durable. It hands each to the
// drive, and then has the drive empty its cache once, which is the slow part on macOS.
func SyncEach(ctx context.Context, top *os.Root, files, folders []string) error {
	return syncEach(ctx, top, files, folders, plainSync, (*os.File).Sync)
}

func syncEach(ctx context.Context, top *os.Root, files, folders []string, plain, full func(*os.File) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(16) // a journalling file system serves concurrent syncs with one commit
	start := func(paths []string, sync func(*os.Root, string, func(*os.File) error) error) {
		for _, path := range paths {
			group.Go(func() error {
				if err := ctx.Err(); err != nil {
					return err
				}
				return sync(top, path, plain)
			})
		}
	}
	start(files, syncFile)
	start(folders, syncDir)
	if err := group.Wait(); err != nil {
		return err
	}
	return syncDir(top, ".", full)
}

func syncFile(top *os.Root, path string, sync func(*os.File) error) error {
	file, err := top.OpenFile(path, os.O_RDWR|NoWait, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	return sync(file)
}

// SyncDir makes the entries of a folder durable.
func SyncDir(top *os.Root, name string) error { return syncDir(top, name, (*os.File).Sync) }
